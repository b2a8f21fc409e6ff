/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Whose a key is, and whether the subscriber store still lets them have it. */
#ifndef BEST_BSF_SUBJECT_H
#define BEST_BSF_SUBJECT_H

#include "bsf/bsf.h"
#include "keys/gba.h"

struct subject {
	char impi[GBA_NAME_SIZE];
	char imsi[IMSI_SIZE]; /* Empty if the IMPI is an ISIM's own. */
	uint64_t key_revision;
};

/* An IMSI has two IMPIs, since it does not show the length of its MNC. */
static inline const char *subject_name(const struct subject *subject)
{
	return subject->imsi[0] ? subject->imsi : subject->impi;
}

/*
 * What comes before "@", in lower case. An HSS may ignore the domain and the
 * case, so this is what a limit or a ban has to go by.
 */
char *subject_user(const struct subject *subject, char user[GBA_NAME_SIZE]);

/* Fills in @subject. This comes before its vector is fetched. */
enum verdict subject_admit(struct bsf *bsf, const char *impi,
			   struct subject *subject, struct error *why);

/* Refuses one who has since been disabled, removed or given another key. */
enum verdict subject_check(struct bsf *bsf, const struct subject *subject,
			   struct error *why);

#endif
