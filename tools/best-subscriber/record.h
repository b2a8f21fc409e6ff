/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Splits lines into cells with libcsv, and undoes a spreadsheet's dressing. */
#ifndef BEST_SUBSCRIBER_RECORD_H
#define BEST_SUBSCRIBER_RECORD_H

#include <csv.h>
#include <stdbool.h>
#include <stddef.h>

struct error;

#define RECORD_MAX 65536
#define RECORD_CELLS_MAX 1024

struct record {
	/* Without the empty cells at its end, so 0 for an empty row. */
	size_t count;
	const char *cells[RECORD_CELLS_MAX];

	struct csv_parser parser;
	bool open;
	size_t fed, seen, used;
	char text[RECORD_MAX + 1];
};

void record_init(struct record *record);
void record_wipe(struct record *record);

/*
 * Returns 1 if @line ends the record, 0 if a quoted cell goes on in the next
 * line, or -1. A space as @separator stands for any run of them.
 */
int record_feed(struct record *record, char separator, const char *line,
		struct error *err);
/* Forgets a record that has not ended. */
void record_drop(struct record *record);

/* A cell that the record lacks is empty. */
const char *record_cell(const struct record *record, size_t index);

#endif
