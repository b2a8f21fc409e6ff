/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The keys that a UE has from GBA, GBA Push and AKMA, and the getting of them.
 * Like the rest of the state machine it sets no timer while it is idle.
 */
#ifndef BEST_UE_KEYRING_H
#define BEST_UE_KEYRING_H

#include "emsdp/values.h"
#include "keys/akma.h"
#include "keys/gpi.h"

struct keyring;
struct ue;
struct usim_identity;

struct naf_key {
	enum method method;
	struct gba_naf_id naf_id;
	char name[GBA_NAME_SIZE]; /* The B-TID, P-TID or A-KID. */
	uint8_t key[GBA_KEY_LEN];
	uint64_t deadline; /* On the timers' clock. */
};

/* Valid during the callback. */
struct keyring_result {
	int error; /* A positive errno. ESTALE comes with @resync. */
	const char *why;
	const char *unsaved; /* Why the key will not outlast bestd, or NULL. */
	bool repeated; /* The GPI had come before, and there is no @key. */
	uint8_t resync[GPI_RESYNC_LEN];
	struct naf_key key;
};

enum keyring_client {
	KEYRING_SESSION, /* A handshake or a key change. */
	KEYRING_OWNER, /* Root, or bestd's own user. */
	KEYRING_USER,
	KEYRING_STRANGER,
	KEYRING_CLIENTS,
};

struct keyring_request {
	struct keyring_request *next;
	struct keyring *keyring; /* While it waits for its answer. */
	enum keyring_client client;
	/* Called once, and never from inside keyring_submit(). */
	void (*done)(struct keyring_request *request,
		     const struct keyring_result *result);
	/* What the card has just said of itself, or NULL to ask it. */
	const struct usim_identity *identity;

	/* Either a GPI to take in, which must last until then... */
	struct value gpi;

	/* ...or a key to find. A pushed one comes first if both are allowed. */
	uint32_t methods;
	struct gba_naf_id naf_id;
	bool fresh; /* Bootstrap although there is a Ks. */
};

#ifndef BEST_WITHOUT_GBA

void keyring_submit(struct keyring *keyring, struct keyring_request *request);

/* Work that has begun goes on, since the card gives its keys only once. */
void keyring_cancel(struct keyring_request *request);

/* Forgets the keys of any other card. @keyring may be NULL. */
void keyring_card_is(struct keyring *keyring, const char *imsi);

/*
 * The live key for the HSE that @name names, or without a name the newest, if
 * the settings allow it for @agreement. It is good until the loop runs again.
 */
const struct naf_key *keyring_hse_key(struct keyring *keyring,
				      enum best_agreement agreement,
				      struct value name);

bool keyring_has_ks(struct keyring *keyring);

#else
#define keyring_submit(keyring, request) ((void)(request))
#define keyring_cancel(request) ((void)0)
#define keyring_card_is(keyring, imsi) ((void)0)
#define keyring_hse_key(keyring, agreement, name) ((struct naf_key *)NULL)
#endif

#endif
