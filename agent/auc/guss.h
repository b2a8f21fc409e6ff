/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* GBA User Security Settings, and their XML: TS 29.109 Annex A. */
#ifndef BEST_AUC_GUSS_H
#define BEST_AUC_GUSS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "auc/gba_profile.h"

struct error;

#define GUSS_USS_MAX 32
#define USS_UIDS_MAX 32
#define USS_FLAGS_MAX 32

enum uss_key_choice {
	USS_KEY_UNSTATED,
	USS_KEY_ME,
	USS_KEY_UICC,
	USS_KEY_BOTH,
	USS_KEY_COUNT,
};

struct uss {
	uint32_t id, type;
	const char *group; /* NULL if it is for every NAF. */
	const char *uids[USS_UIDS_MAX];
	uint32_t flags[USS_FLAGS_MAX];
	unsigned int uid_count, flag_count;
	enum uss_key_choice key_choice;
};

/* All zeros is an empty one. Its strings point into @pool. */
struct guss {
	bool gba_u;
	bool gpl_u;
	uint32_t lifetime; /* Of Ks, in seconds, or 0. */
	struct uss uss[GUSS_USS_MAX];
	unsigned int uss_count;
	char pool[GUSS_SIZE];
	size_t pool_len;
};

/* An empty @text gives an empty GUSS. Unknown elements are ignored. */
int guss_read(struct guss *guss, const char *text, struct error *err);

/* @impi may be NULL. */
int guss_write(const struct guss *guss, const char *impi, char text[GUSS_SIZE],
	       struct error *err);

/* What a NAF gets: only the ussList. */
int guss_write_list(const struct guss *guss, char text[GUSS_SIZE],
		    struct error *err);

#endif
