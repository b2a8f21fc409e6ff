/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A subscriber file: finds its separator and header, and then its rows. */
#ifndef BEST_SUBSCRIBER_SHEET_H
#define BEST_SUBSCRIBER_SHEET_H

#include "layout.h"

struct sheet;
struct store_batch_row;

/* @columns, unless it is NULL, takes the place of the file's header. */
struct sheet *sheet_open(const char *path, const char *columns,
			 const struct layout_options *options,
			 struct error *err);
void sheet_close(struct sheet *sheet);

/* Returns 1, 0 at the end, or -1 with an error that names file and line. */
int sheet_next(struct sheet *sheet, struct store_batch_row *row,
	       struct error *err);

const char *sheet_name(const struct sheet *sheet);
const struct layout *sheet_layout(const struct sheet *sheet);

/* Points out lines that the user may have meant as subscribers. */
void sheet_warn_skipped(const struct sheet *sheet);

#endif
