// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "layout.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "auc/subscriber.h"
#include "base/error.h"
#include "field.h"
#include "record.h"

#define WORD_SIZE 32

/* The headings are in the form that is_one_of() compares. */
static const struct {
	const char *label;
	const char *headings;
} columns[COLUMN_COUNT] = {
	[COLUMN_IMSI] = { "IMSI", " imsi imsi1 imsinumber supi " },
	[COLUMN_K] = { "K", " k ki key keyk keyki kikey authkey subscriberkey "
			    "authenticationkey permanentkey securityk " },
	[COLUMN_OPC] = { "OPc", " opc opckey opcvalue keyopc securityopc " },
	[COLUMN_OP] = { "OP", " op opkey opvalue keyop securityop " },
	[COLUMN_TOPC] = { "TOPc", " topc " },
	[COLUMN_TOP] = { "TOP", " top " },
	[COLUMN_OP_OR_OPC] = { "OP/OPc", " opopc opcop oporopc operatorcode " },
	[COLUMN_OP_TYPE] = { "OP type", " optype opctype operatorcodetype " },
	[COLUMN_ALGORITHM] = { "algorithm",
			       " algorithm algo alg auth authalgo authalgorithm " },
	[COLUMN_RES_BITS] = { "RES bits", " resbits " },
	[COLUMN_ITERATIONS] = { "iterations", " iterations " },
	[COLUMN_AMF] = { "AMF", " amf securityamf " },
	[COLUMN_SQN] = { "SQN", " sqn sequencenumber securitysqn " },
	[COLUMN_NAME] = { "name", " name " },
};

/* Ignores case, punctuation and a note such as "(hex)", but no other words. */
static bool is_one_of(const char *text, const char *words)
{
	char word[WORD_SIZE] = " ";
	size_t len = 1;

	for (const char *p = text; *p; p++) {
		if (p != text && strchr("([", *p) && !strcasestr(p, "enc") &&
		    !strcasestr(p, "op"))
			break;
		if (len == sizeof(word) - 2)
			return false;
		if (isalnum((uint8_t)*p))
			word[len++] = (char)tolower((uint8_t)*p);
	}
	if (len > sizeof("hex") && !strcmp(word + len - 3, "hex"))
		len -= 3;
	memcpy(word + len, " ", sizeof(" "));
	return strstr(words, word);
}

static enum column identify(const char *heading)
{
	enum column column = 0;

	while (column < COLUMN_COUNT &&
	       !is_one_of(heading, columns[column].headings))
		column++;
	return column;
}

bool layout_is_srsran_row(const struct record *record)
{
	return is_one_of(record_cell(record, 1), " mil xor ") &&
	       is_one_of(record_cell(record, 4), " op opc ");
}

bool layout_is_header(const struct record *record)
{
	bool imsi = false, other = false;

	for (size_t i = 0; i < record->count; i++) {
		enum column column = identify(record->cells[i]);

		imsi |= column == COLUMN_IMSI;
		other |= column != COLUMN_IMSI && column != COLUMN_COUNT;
	}
	return imsi && other;
}

static int check_columns(const struct layout *layout, struct error *err)
{
	const size_t *at = layout->position;
	bool has_op = at[COLUMN_OPC] || at[COLUMN_OP] || at[COLUMN_TOPC] ||
		      at[COLUMN_TOP] || at[COLUMN_OP_OR_OPC];

	if (!at[COLUMN_IMSI] || !at[COLUMN_K])
		return error_set(
			err,
			"no column is headed %s; rename it, or name the columns with --columns",
			at[COLUMN_IMSI] ? "K or Ki" : "IMSI");
	if (!has_op && !layout->options->op_len)
		return error_set(
			err,
			"no column is headed OPc or OP; if all share one OP, give it with --op-file");
	if (at[COLUMN_OP_OR_OPC] && !at[COLUMN_OP_TYPE])
		return error_set(
			err,
			"column %zu may hold OP or OPc; head it with the one that it is",
			at[COLUMN_OP_OR_OPC]);
	if (layout->options->names && !at[COLUMN_NAME])
		return error_set(err, "--names needs a column headed Name");
	return 0;
}

int layout_from_header(struct layout *layout, const struct record *header,
		       struct error *err)
{
	memset(layout->position, 0, sizeof(layout->position));
	layout->width = header->seen;
	for (size_t i = 0; i < header->count; i++) {
		enum column column = identify(header->cells[i]);

		if (column == COLUMN_COUNT ||
		    (column == COLUMN_NAME && !layout->options->names))
			continue;
		if (layout->position[column])
			return error_set(err,
					 "columns %zu and %zu both hold %s",
					 layout->position[column], i + 1,
					 columns[column].label);
		layout->position[column] = i + 1;
	}
	return check_columns(layout, err);
}

void layout_describe(const struct layout *layout, char *text, size_t size)
{
	size_t len = 0;

	for (enum column c = 0; c < COLUMN_COUNT && len < size; c++) {
		if (layout->position[c])
			len += snprintf(text + len, size - len, "%s%s in %s%zu",
					len ? ", " : "", columns[c].label,
					len ? "" : "column ",
					layout->position[c]);
	}
}

struct row {
	const struct layout *layout;
	const char *cells[COLUMN_COUNT];
	struct error *err;
};

/* Says in which column the error is. */
static int blame(const struct row *row, enum column column)
{
	return error_prefix(row->err, "column %zu (%s)",
			    row->layout->position[column],
			    columns[column].label);
}

static int refuse(const struct row *row, enum column column, const char *cause)
{
	error_set(row->err, "%s", cause);
	return blame(row, column);
}

static int read_algorithm(const struct row *row, struct aka_secret *secret)
{
	const char *text = row->cells[COLUMN_ALGORITHM];
	bool has_top = *row->cells[COLUMN_TOPC] || *row->cells[COLUMN_TOP];

	if (*text ? is_one_of(text, " tuak ") : has_top)
		secret->algorithm = AKA_TUAK;
	else if (*text && !is_one_of(text, " mil milenage "))
		return refuse(row, COLUMN_ALGORITHM,
			      "only milenage (mil) and tuak are supported");
	else if (has_top)
		return refuse(row, COLUMN_ALGORITHM,
			      "the row has TOP or TOPc, which are for tuak");
	return 0;
}

/* An empty cell gives 0, which stands for the default. */
static int read_number(const struct row *row, enum column column)
{
	const char *text = row->cells[column];
	long number = strtol(text, NULL, 10);

	if (*text && (text[strspn(text, "0123456789")] || number < 1 ||
		      number > UINT8_MAX))
		return refuse(row, column, "not a number from 1 to 255");
	return (int)number;
}

static int read_k(const struct row *row, struct aka_secret *secret)
{
	bool tuak = secret->algorithm == AKA_TUAK;
	int len = field_key(secret->k, AKA_KEY_LEN,
			    tuak ? AKA_K_MAX : AKA_KEY_LEN,
			    row->cells[COLUMN_K], row->err);
	int res_bits, iterations;

	if (len < 0)
		return blame(row, COLUMN_K);
	if (len != AKA_KEY_LEN && len != AKA_K_MAX)
		return refuse(row, COLUMN_K, "expected 32 or 64 hex digits");
	secret->k_len = len;
	if (!tuak)
		return 0;
	res_bits = read_number(row, COLUMN_RES_BITS);
	iterations = read_number(row, COLUMN_ITERATIONS);
	if (res_bits < 0 || iterations < 0)
		return -1;
	if (res_bits && res_bits != 32 && res_bits != 64 && res_bits != 128)
		return refuse(row, COLUMN_RES_BITS, "expected 32, 64 or 128");
	secret->res_len = res_bits / 8;
	secret->iterations = iterations;
	return 0;
}

static size_t op_len(const struct aka_secret *secret)
{
	return secret->algorithm == AKA_TUAK ? AKA_OP_MAX : AKA_KEY_LEN;
}

static int read_op_cell(const struct row *row, enum column column,
			struct aka_secret *secret)
{
	const char *type = row->cells[COLUMN_OP_TYPE];
	bool derive = column == COLUMN_OP || column == COLUMN_TOP;

	if (*type || column == COLUMN_OP_OR_OPC) {
		bool typed_op = is_one_of(type, " op top ");

		if (!typed_op && !is_one_of(type, " opc topc "))
			return refuse(row, COLUMN_OP_TYPE,
				      "expected op or opc");
		if (column != COLUMN_OP_OR_OPC && typed_op != derive)
			return refuse(row, column,
				      "the OP type contradicts this heading");
		derive = typed_op;
	}
	if (field_key(secret->opc, op_len(secret), op_len(secret),
		      row->cells[column], row->err) < 0)
		return blame(row, column);
	if (derive && aka_secret_set_op(secret, secret->opc))
		return refuse(row, column, "cannot derive OPc");
	return 0;
}

/* A row may give both OP and OPc, and then they must agree. */
static int read_opc(const struct row *row, struct aka_secret *secret)
{
	const struct layout_options *options = row->layout->options;
	enum column first = COLUMN_COUNT;
	struct aka_secret other = *secret;
	int found = 0, ret = 0;

	for (enum column c = COLUMN_OPC; c <= COLUMN_OP_OR_OPC && !ret; c++) {
		if (row->layout->position[c] && first == COLUMN_COUNT)
			first = c;
		if (!*row->cells[c])
			continue;
		ret = read_op_cell(row, c, found ? &other : secret);
		if (!ret && found++ && !subscriber_same_key(secret, &other))
			ret = refuse(row, c,
				     "K and OP do not give this row's OPc");
	}
	explicit_bzero(&other, sizeof(other));
	if (ret || found)
		return ret;
	if (!options->op_len)
		return refuse(row, first, "it is empty");
	if (options->op_len != op_len(secret) ||
	    aka_secret_set_op(secret, options->op))
		return error_set(row->err,
				 "this row needs %zu hex digits in --op-file",
				 2 * op_len(secret));
	return 0;
}

int layout_read_row(const struct layout *layout, const struct record *record,
		    struct subscriber *sub, struct error *err)
{
	struct row row = { .layout = layout, .err = err };
	const char *const *cells = row.cells;

	*sub = (struct subscriber){ .enabled = true, .has_aka = true };
	if (record->count > layout->width)
		return error_set(err,
				 "the row has %zu cells, but the header %zu",
				 record->count, layout->width);
	for (enum column c = 0; c < COLUMN_COUNT; c++) {
		size_t at = layout->position[c];

		if (at > record->seen)
			return refuse(&row, c, "the row ends before it");
		row.cells[c] = at ? record_cell(record, at - 1) : "";
	}
	if (field_imsi(sub, cells[COLUMN_IMSI], err))
		return blame(&row, COLUMN_IMSI);
	if (read_algorithm(&row, &sub->secret) || read_k(&row, &sub->secret) ||
	    read_opc(&row, &sub->secret))
		return -1;
	if (*cells[COLUMN_AMF] && field_amf(sub, cells[COLUMN_AMF], err))
		return blame(&row, COLUMN_AMF);
	if (*cells[COLUMN_SQN] &&
	    field_sqn(sub, cells[COLUMN_SQN], layout->options->sqn_base, err))
		return blame(&row, COLUMN_SQN);
	if (*cells[COLUMN_NAME] && field_name(sub, cells[COLUMN_NAME], err))
		return blame(&row, COLUMN_NAME);
	return 0;
}
