/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The file that describes a software USIM. */
#ifndef BEST_USIM_PROFILE_H
#define BEST_USIM_PROFILE_H

#include <stdbool.h>

#include "keys/secret.h"
#include "keys/suci.h"
#include "usim/usim.h"

enum profile_gba_u {
	PROFILE_GBA_U_NO,
	PROFILE_GBA_U_SHA1,
	PROFILE_GBA_U_SHA256,
};

/* Wipe it after use. */
struct usim_profile {
	char imsi[IMSI_SIZE];
	struct aka_secret secret;
	unsigned int ind_bits;
	char label[USIM_LABEL_SIZE];
	unsigned int gba_u; /* An enum profile_gba_u. */
	bool suci_provisioned;
	struct suci_home home; /* Its MNC length is always set. */
};

/* The file may leave out the IMSI if @imsi gives it; otherwise pass NULL. */
int usim_profile_read(const char *path, const char *imsi,
		      struct usim_profile *profile, struct error *err);

#endif
