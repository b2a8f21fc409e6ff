/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The SQN array on disk. Both calls block. */
#ifndef BEST_USIM_SQN_FILE_H
#define BEST_USIM_SQN_FILE_H

struct error;
struct sqn_array;

/* With no file, the array is that of a new card. */
int sqn_file_load(const char *dir, const char *imsi, unsigned int ind_bits,
		  struct sqn_array *array, struct error *err);
int sqn_file_save(const char *dir, const char *imsi,
		  const struct sqn_array *array, struct error *err);

#endif
