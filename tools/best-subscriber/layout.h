/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Which column holds what, and the subscriber that a row then describes. */
#ifndef BEST_SUBSCRIBER_LAYOUT_H
#define BEST_SUBSCRIBER_LAYOUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/secret.h"

struct error;
struct record;
struct subscriber;

enum column {
	COLUMN_IMSI,
	COLUMN_K,
	COLUMN_OPC,
	COLUMN_OP,
	COLUMN_TOPC,
	COLUMN_TOP,
	COLUMN_OP_OR_OPC,
	COLUMN_OP_TYPE,
	COLUMN_ALGORITHM,
	COLUMN_RES_BITS,
	COLUMN_ITERATIONS,
	COLUMN_AMF,
	COLUMN_SQN,
	COLUMN_NAME,
	COLUMN_COUNT
};

/* What the command line adds to the file. */
struct layout_options {
	bool names;
	int sqn_base;
	uint8_t op[AKA_OP_MAX];
	size_t op_len;
};

struct layout {
	const struct layout_options *options;
	size_t width;
	size_t position[COLUMN_COUNT]; /* From 1; 0 if there is none. */
};

/* The header that srsRAN's user_db.csv lacks. */
#define LAYOUT_SRSRAN "name,auth,imsi,key,op_type,op/opc,amf,sqn,qci,ip_alloc"

bool layout_is_srsran_row(const struct record *record);
/* A header names the IMSI's column and at least one other that is known. */
bool layout_is_header(const struct record *record);

int layout_from_header(struct layout *layout, const struct record *header,
		       struct error *err);
int layout_read_row(const struct layout *layout, const struct record *row,
		    struct subscriber *sub, struct error *err);

/* Says which columns are read. */
void layout_describe(const struct layout *layout, char *text, size_t size);

#endif
