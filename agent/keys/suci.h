/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The concealed form of an IMSI: TS 24.501 9.11.3.4, from octet 4. */
#ifndef BEST_KEYS_SUCI_H
#define BEST_KEYS_SUCI_H

#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"
#include "keys/ecies.h"

#define SUCI_ROUTING_SIZE 5
#define SUCI_PUBLIC_MAX 65

enum suci_scheme {
	SUCI_NULL,
	SUCI_PROFILE_A = ECIES_PROFILE_A,
	SUCI_PROFILE_B = ECIES_PROFILE_B,
};

/* What a card knows of its home network. */
struct suci_home {
	enum suci_scheme scheme;
	unsigned int mnc_digits;
	/* One to four digits, or empty if there is no routing indicator. */
	char routing[SUCI_ROUTING_SIZE];
	/* The null scheme reads none of these. */
	uint8_t key_id;
	uint8_t public_key[SUCI_PUBLIC_MAX];
	size_t public_key_len;
};

struct suci {
	uint8_t plmn[AKA_PLMN_LEN];
	char routing[SUCI_ROUTING_SIZE];
	/* This is as received, so it may be none of enum suci_scheme. */
	uint8_t scheme;
	uint8_t key_id;
	/* This points into the octets that were parsed. */
	const uint8_t *output;
	size_t output_len;
};

/* Returns the length of a new SUCI, or a negative errno. */
int suci_conceal(const struct suci_home *home, const char *imsi,
		 uint8_t out[AKA_SUCI_MAX]);

/*
 * Reads the part that is not concealed, from which the caller picks the key.
 * Gives -EINVAL if it is malformed, and -EPROTONOSUPPORT if it holds no IMSI.
 */
int suci_parse(const uint8_t *in, size_t len, struct suci *suci);

/*
 * The key may be NULL for the null scheme. Gives -EPROTONOSUPPORT for an
 * unknown scheme, -ENOKEY unless the key is one of that scheme, -EBADMSG for an
 * invalid point or a wrong tag, and -EINVAL if the content is not an MSIN.
 */
int suci_reveal(const struct suci *suci, const struct ecies_key *key,
		char imsi[IMSI_SIZE]);

#endif
