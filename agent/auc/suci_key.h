/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The file with one of the home network's private keys for SUCIs. */
#ifndef BEST_AUC_SUCI_KEY_H
#define BEST_AUC_SUCI_KEY_H

#include <stdint.h>

#include "keys/ecies.h"

struct error;

struct suci_key {
	uint8_t id; /* The home network public key identifier. */
	struct ecies_key *key; /* Free it with ecies_key_free(). */
};

int suci_key_load(const char *path, struct suci_key *key, struct error *err);

/* Fails if @path exists: cards in the field may depend on that key. */
int suci_key_save(const char *path, const struct suci_key *key,
		  struct error *err);

/* Returns the profile that "a" or "b" names, or -1. */
int suci_key_parse_scheme(const char *text, struct error *err);
const char *suci_key_scheme(const struct suci_key *key);

#endif
