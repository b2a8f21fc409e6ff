/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What a NAF may ask and gets, whichever interface it uses. */
#ifndef BEST_BSF_NAF_H
#define BEST_BSF_NAF_H

#include "bsf/config.h"
#include "bsf/home.h"
#include "keys/gpi.h"

/* Times are in seconds since 1970. */
struct naf_request {
	const char *interface; /* For the log, as is the next. */
	char from[GBA_NAME_SIZE];
	struct gba_naf_id naf_id;
	bool gba_u_aware;
	struct gsids gsids;
	char id[GBA_NAME_SIZE]; /* The B-TID, or for a push the UE's identity. */

	bool push;
	bool public_id, wants_impi, gba_u, wants_gpl_u;
	char app_label[GBA_NAME_SIZE];
	char ptid[GBA_NAME_SIZE];
	int64_t expiry;
	bool resync;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t auts[AKA_AUTS_LEN];
};

struct naf_answer {
	enum verdict verdict;
	struct error why; /* The NAF may see it. */
	uint8_t me_key[GBA_KEY_LEN], uicc_key[GBA_KEY_LEN];
	bool has_uicc_key;
	int64_t created, expires;
	char impi[GBA_NAME_SIZE]; /* Empty unless it is released. */
	struct guss guss; /* Only the USSs that the NAF gets. */
	uint8_t gpi[GPI_MAX];
	size_t gpi_len;
	bool gpl_u;
};

typedef void naf_reply_fn(void *arg, const struct naf_request *request,
			  const struct naf_answer *answer);

/* The section for the request's NAF_Id, or NULL with a cause. */
const struct naf_policy *naf_policy_of(const struct bsf *bsf,
				       const struct naf_request *request,
				       struct error *why);

/*
 * The caller has made sure that the request comes from its NAF_Id's owner.
 * Either calls @reply once, at once or later, and logs a refusal.
 */
void naf_serve(struct bsf *bsf, const struct naf_request *request,
	       naf_reply_fn *reply, void *arg);
void naf_refuse(const struct naf_request *request, enum verdict verdict,
		const char *why, naf_reply_fn *reply, void *arg);

#endif
