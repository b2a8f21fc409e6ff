/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The file that describes a software USIM. */
#ifndef BEST_USIM_PROFILE_H
#define BEST_USIM_PROFILE_H

#include <stdbool.h>

#include "keys/secret.h"
#include "keys/suci.h"

struct error;

/* Wipe it after use. */
struct usim_profile {
	char imsi[IMSI_SIZE];
	struct aka_secret secret;
	unsigned int ind_bits;
	bool suci_provisioned;
	struct suci_home home; /* Its MNC length is always set. */
};

/* The file may leave out the IMSI if @imsi gives it; otherwise pass NULL. */
int usim_profile_read(const char *path, const char *imsi,
		      struct usim_profile *profile, struct error *err);

#endif
