// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "record.h"

#include <string.h>

#include "base/error.h"
#include "base/utf8.h"

void record_init(struct record *record)
{
	memset(record, 0, sizeof(*record));
	csv_init(&record->parser, CSV_REPALL_NL);
	/* The buffer then never moves, and so leaves no keys behind. */
	csv_set_blk_size(&record->parser, RECORD_MAX + 1);
}

void record_wipe(struct record *record)
{
	if (record->parser.entry_buf)
		explicit_bzero(record->parser.entry_buf,
			       csv_get_buffer_size(&record->parser));
	csv_free(&record->parser);
	explicit_bzero(record, sizeof(*record));
}

/* People keep digits as text with ="001", '001 or '001'. */
static char *undress(char *cell)
{
	size_t len;

	cell = utf8_trim(cell);
	len = strlen(cell);
	if (len >= 3 && !strncmp(cell, "=\"", 2) && cell[len - 1] == '"') {
		cell[len - 1] = '\0';
		return utf8_trim(cell + 2);
	}
	if (cell[0] != '\'')
		return cell;
	if (len >= 2 && cell[len - 1] == '\'')
		cell[len - 1] = '\0';
	return utf8_trim(cell + 1);
}

/* The cells fit: with its terminator, each is no longer than what was fed. */
static void on_cell(void *data, size_t len, void *arg)
{
	struct record *record = arg;
	char *cell = record->text + record->used;

	if (len)
		memcpy(cell, data, len);
	cell[len] = '\0';
	record->used += len + 1;
	cell = undress(cell);
	if (record->seen < RECORD_CELLS_MAX)
		record->cells[record->seen] = cell;
	record->seen++;
	if (*cell)
		record->count = record->seen;
}

static void on_end(int terminator, void *arg)
{
	struct record *record = arg;

	record->open = false;
}

static bool parse(struct record *record, const char *text, size_t len)
{
	return csv_parse(&record->parser, text, len, on_cell, on_end, record) ==
	       len;
}

int record_feed(struct record *record, char separator, const char *line,
		struct error *err)
{
	bool ok = true;

	if (!record->open)
		record->count = record->fed = record->seen = record->used = 0;
	record->fed += strlen(line) + 1;
	if (record->fed > RECORD_MAX)
		return error_set(
			err,
			"the row is longer than %d octets; is a closing quote missing?",
			RECORD_MAX);
	record->open = true;
	csv_set_delim(&record->parser, separator);
	if (separator == ' ') {
		for (line += strspn(line, " "); *line && ok; line++) {
			if (line[0] != ' ' || line[1] != ' ')
				ok = parse(record, line, 1);
		}
	}
	if (!ok || !parse(record, line, strlen(line)) ||
	    !parse(record, "\n", 1))
		return error_set(err, "%s",
				 csv_strerror(csv_error(&record->parser)));
	if (record->count > RECORD_CELLS_MAX)
		return error_set(err, "the row has more than %d cells",
				 RECORD_CELLS_MAX);
	return !record->open;
}

void record_drop(struct record *record)
{
	csv_fini(&record->parser, NULL, NULL, NULL);
	record->open = false;
}

const char *record_cell(const struct record *record, size_t index)
{
	return index < record->count ? record->cells[index] : "";
}
