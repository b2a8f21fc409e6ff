/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the subscriber store has for GBA. */
#ifndef BEST_AUC_GBA_PROFILE_H
#define BEST_AUC_GBA_PROFILE_H

#include "auc/subscriber.h"

#define GUSS_SIZE 16384
#define PUBLIC_ID_MAX 255

/* These numbers are stored: only ever add to them. */
enum uicc_type {
	UICC_UNSTATED, /* The GUSS decides. */
	UICC_GBA,
	UICC_GBA_U,
	UICC_GBA_U_SHA1,
	UICC_TYPE_COUNT,
};

extern const char *const uicc_type_names[UICC_TYPE_COUNT];

struct gba_profile {
	enum uicc_type uicc;
	char guss[GUSS_SIZE]; /* XML, or empty. */
};

/* Returns 0, also for an unknown IMSI, or -1. */
int store_get_gba(struct store *store, const char *imsi,
		  struct gba_profile *profile, struct error *err);

/* Returns 1, 0 if nobody has this identity, or -1. */
int store_find_public_id(struct store *store, const char *id,
			 char imsi[IMSI_SIZE], struct error *err);
int store_each_public_id(struct store *store, const char *imsi,
			 store_text_fn *fn, void *arg, struct error *err);

/* These are for a transaction. The caller has checked the GUSS. */
int store_set_uicc(struct store *store, const char *imsi, enum uicc_type uicc,
		   struct error *err);
int store_set_guss(struct store *store, const char *imsi, const char *guss,
		   struct error *err);
int store_set_public_ids(struct store *store, const char *imsi,
			 const char *const *ids, size_t count,
			 struct error *err);

#endif
