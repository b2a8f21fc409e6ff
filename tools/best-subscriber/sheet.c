// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "sheet.h"

#include <stdlib.h>
#include <string.h>

#include "auc/subscriber.h"
#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "record.h"

/* In the order in which they are tried. */
#define SEPARATORS ",;\t| "

#define HEX_DIGITS "0123456789abcdefABCDEF"
#define KEY_DIGITS_MIN 24
#define IMSI_DIGITS_MIN 10

struct skipped {
	unsigned long count, first_line;
};

struct sheet {
	struct text *text;
	struct record record;
	struct layout layout;
	bool columns_given;
	char separator; /* 0 until the rows begin. */
	unsigned long line; /* Where the current record starts. */
	struct skipped commented, notes;
	/* The last comment that could be the header, if there is no other. */
	char *commented_header;
	unsigned long commented_header_line;
};

static void skip(struct skipped *skipped, unsigned long line)
{
	if (!skipped->count++)
		skipped->first_line = line;
}

/* Such a line is never passed over in silence, however malformed it is. */
static bool looks_like_subscriber(const char *line)
{
	unsigned int keys = 0, imsis = 0;

	while (*line) {
		size_t run = strspn(line, HEX_DIGITS);

		if (run >= KEY_DIGITS_MIN)
			keys++;
		else if (strspn(line, "0123456789") >= IMSI_DIGITS_MIN)
			imsis++;
		line += run ? run : 1;
	}
	return keys && keys + imsis > 1;
}

/* Returns the first separator with which @line passes @test, or 0. */
static char try_separators(struct sheet *sheet, const char *line,
			   bool (*test)(const struct record *record))
{
	struct error ignored;

	for (const char *p = SEPARATORS; *p; p++) {
		int ret = record_feed(&sheet->record, *p, line, &ignored);

		record_drop(&sheet->record);
		if (ret > 0 && test(&sheet->record))
			return *p;
	}
	return 0;
}

static bool has_several_cells(const struct record *record)
{
	return record->count > 1;
}

static int set_columns(struct sheet *sheet, const char *list, struct error *err)
{
	int ret = record_feed(&sheet->record, ',', list, err);

	record_drop(&sheet->record);
	if (ret <= 0)
		return ret ? -1 : error_set(err, "a closing quote is missing");
	return layout_from_header(&sheet->layout, &sheet->record, err);
}

/* Returns 1 if @line is a header, 0 if it is not, or -1. */
static int take_header(struct sheet *sheet, const char *line, struct error *err)
{
	char separator = try_separators(sheet, line, layout_is_header);

	if (!separator)
		return 0;
	if (sheet->columns_given)
		return 1;
	sheet->separator = separator;
	return layout_from_header(&sheet->layout, &sheet->record, err) ? -1 : 1;
}

/* @line is the first subscriber, and no header came before it. */
static int start_without_header(struct sheet *sheet, const char *line,
				struct error *err)
{
	if (sheet->columns_given) {
		sheet->separator = try_separators(sheet, line,
						  has_several_cells);
		return sheet->separator ? 0 :
					  error_set(err, "no separator found");
	}
	sheet->separator = try_separators(sheet, line, layout_is_srsran_row);
	if (sheet->separator) {
		size_t width = sheet->record.seen;
		int ret = set_columns(sheet, LAYOUT_SRSRAN, err);

		if (width > sheet->layout.width)
			sheet->layout.width = width;
		return ret;
	}
	if (!sheet->commented_header)
		return error_set(
			err,
			"no header above this row names the columns IMSI, K and OPc (or OP); add one, or name them in order, as in --columns imsi,k,opc");
	if (take_header(sheet, sheet->commented_header, err) > 0)
		return 0;
	sheet->line = sheet->commented_header_line;
	return -1;
}

/* A cell can start with "#" too, if it is quoted or a failed formula's. */
static bool is_comment(const char *line)
{
	static const char *const cells[] = {
		"\"#",	  "###",   "#N/A",    "#NV",	 "#REF!",
		"#NAME?", "#NUM!", "#VALUE!", "#DIV/0!",
	};

	line += strspn(line, " \t");
	for (size_t i = 0; i < ARRAY_SIZE(cells); i++) {
		if (!strncmp(line, cells[i], strlen(cells[i])))
			return !looks_like_subscriber(line);
	}
	return *line == '#';
}

static int take_comment(struct sheet *sheet, const char *line,
			struct error *err)
{
	if (looks_like_subscriber(line)) {
		skip(&sheet->commented, sheet->line);
	} else if (!sheet->separator &&
		   try_separators(sheet, line, layout_is_header)) {
		/* A first column may be headed "#", but "# imsi k" has none. */
		if (try_separators(sheet, line, layout_is_header) == ' ')
			line += strspn(line, "# ");
		free(sheet->commented_header);
		sheet->commented_header = strdup(line);
		sheet->commented_header_line = sheet->line;
		if (!sheet->commented_header)
			return error_set(err, "out of memory");
	}
	return 0;
}

/* Reads the record that starts with @line, which may take further lines. */
static int read_record(struct sheet *sheet, char *line, struct error *err)
{
	int ret;

	while (!(ret = record_feed(&sheet->record, sheet->separator, line,
				   err))) {
		ret = text_read(sheet->text, &line, err);
		if (ret < 0)
			return -1;
		if (!ret ||
		    (looks_like_subscriber(line) &&
		     sheet->record.seen >= sheet->layout.position[COLUMN_K]))
			return error_set(err, "a closing quote is missing");
	}
	return ret < 0 ? -1 : 0;
}

/* A total or a remark: it reaches the IMSI and K, and leaves both empty. */
static bool is_note(const struct sheet *sheet)
{
	const struct record *record = &sheet->record;
	size_t imsi = sheet->layout.position[COLUMN_IMSI];
	size_t k = sheet->layout.position[COLUMN_K];

	if (record->seen < imsi || record->seen < k ||
	    *record_cell(record, imsi - 1) || *record_cell(record, k - 1))
		return false;
	for (size_t i = 0; i < record->count; i++) {
		if (strspn(record->cells[i], HEX_DIGITS) >= KEY_DIGITS_MIN)
			return false;
	}
	return true;
}

/* Returns 1 for a subscriber, 0 for a line without one, or -1. */
static int take_line(struct sheet *sheet, char *line, struct subscriber *sub,
		     struct error *err)
{
	if (is_comment(line))
		return take_comment(sheet, line, err);
	if (!sheet->separator) {
		if (!looks_like_subscriber(line))
			return take_header(sheet, line, err) < 0 ? -1 : 0;
		if (start_without_header(sheet, line, err))
			return -1;
	}
	if (read_record(sheet, line, err))
		return -1;
	if (!sheet->record.count)
		return 0;
	if (!layout_read_row(&sheet->layout, &sheet->record, sub, err))
		return 1;

	if (is_note(sheet)) {
		skip(&sheet->notes, sheet->line);
		return 0;
	}
	/* Files that were joined have a header each. */
	if (!layout_is_header(&sheet->record))
		return -1;
	if (sheet->columns_given)
		return 0;
	return layout_from_header(&sheet->layout, &sheet->record, err);
}

int sheet_next(struct sheet *sheet, struct store_batch_row *row,
	       struct error *err)
{
	char *line;
	int ret;

	do {
		ret = text_read(sheet->text, &line, err);
		if (!ret)
			return 0;
		sheet->line = text_line(sheet->text);
		if (ret > 0)
			ret = take_line(sheet, line, &row->subscriber, err);
	} while (!ret);
	row->line = sheet->line;
	if (ret < 0)
		error_prefix(err, "%s:%lu", sheet_name(sheet), sheet->line);
	return ret;
}

struct sheet *sheet_open(const char *path, const char *columns,
			 const struct layout_options *options,
			 struct error *err)
{
	struct sheet *sheet = calloc(1, sizeof(*sheet));

	if (!sheet) {
		error_set(err, "out of memory");
		return NULL;
	}
	record_init(&sheet->record);
	sheet->layout.options = options;
	sheet->columns_given = columns;
	if (columns && set_columns(sheet, columns, err))
		error_prefix(err, "--columns");
	else
		sheet->text = text_open(path, RECORD_MAX - 1, err);
	if (sheet->text)
		return sheet;
	sheet_close(sheet);
	return NULL;
}

void sheet_close(struct sheet *sheet)
{
	if (!sheet)
		return;
	text_close(sheet->text);
	record_wipe(&sheet->record);
	free(sheet->commented_header);
	free(sheet);
}

const char *sheet_name(const struct sheet *sheet)
{
	return text_name(sheet->text);
}

const struct layout *sheet_layout(const struct sheet *sheet)
{
	return &sheet->layout;
}

static void warn(const struct sheet *sheet, const struct skipped *skipped,
		 const char *what)
{
	if (skipped->count)
		log_warn("%s:%lu: skipped %s (%lu in all)", sheet_name(sheet),
			 skipped->first_line, what, skipped->count);
}

void sheet_warn_skipped(const struct sheet *sheet)
{
	warn(sheet, &sheet->commented, "a subscriber that is commented out");
	warn(sheet, &sheet->notes, "a row with neither IMSI nor key");
}
