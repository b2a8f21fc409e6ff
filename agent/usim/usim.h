/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One interface to every kind of USIM.
 *
 * A card runs one operation at a time. Its callback comes exactly once, from
 * the event loop and never from inside the call, unless it is cancelled.
 */
#ifndef BEST_USIM_USIM_H
#define BEST_USIM_USIM_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/gba.h"

#define ICCID_SIZE 21
#define USIM_ACCESS_SIZE 160
#define USIM_LABEL_SIZE 33
#define USIM_LIFETIME_SIZE 40

struct error;
struct event_base;
struct usim;

enum usim_status {
	USIM_OK,
	USIM_RESYNC, /* The SQN is stale; the answer has AUTS. */
	USIM_BAD_MAC, /* AUTN was not made with this card's key. */
	USIM_UNAVAILABLE, /* No card, or it cannot be used. */
};

struct usim_identity {
	enum usim_status status;
	const char *why; /* Unless USIM_OK; valid during the callback. */
	char imsi[IMSI_SIZE];
	unsigned int mnc_digits;
	char label[USIM_LABEL_SIZE]; /* From EF_DIR, or empty if unknown. */
	/* Whether the card is provisioned with a SUCI scheme, null included. */
	bool suci_provisioned;
	/* If one was asked for: a fresh SUCI, by default of the null scheme. */
	uint8_t suci[AKA_SUCI_MAX];
	size_t suci_len;
	/* What the modem is registered on, if the driver can tell. */
	bool has_serving_network;
	uint8_t serving_network[AKA_PLMN_LEN];

	/* These are only for display. */
	char access[USIM_ACCESS_SIZE];
	char iccid[ICCID_SIZE]; /* May be empty. */
	bool pin_entered;
	bool suci_by_card;
};

struct usim_answer {
	enum usim_status status;
	const char *why; /* Unless USIM_OK; valid during the callback. */
	uint8_t ck[AKA_KEY_LEN];
	uint8_t ik[AKA_KEY_LEN];
	uint8_t res[AKA_RES_MAX];
	size_t res_len;
	uint8_t auts[AKA_AUTS_LEN];
	/* With USIM_UNAVAILABLE, set if the card has become another. */
	char new_imsi[IMSI_SIZE];
	bool lost; /* With it too: this challenge will never be answered. */

	/* With GBA_U: Ks_ext_NAF, and two causes of USIM_UNAVAILABLE. */
	uint8_t naf_key[GBA_KEY_LEN];
	bool no_gba_u;
	bool no_ks;
};

enum usim_gba_op {
	USIM_GBA_BOOTSTRAP, /* The card keeps Ks, and gives only RES or AUTS. */
	USIM_GBA_DERIVE,
	USIM_GBA_RECORD, /* Writes the B-TID and the lifetime. */
};

/* A card has one Ks, and the last two work only if it is that of @rand. */
struct usim_gba {
	enum usim_gba_op op;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	struct gba_naf_id naf_id; /* Any octets, so also a GPI's labels. */
	char impi[GBA_NAME_SIZE];
	char btid[GBA_NAME_SIZE];
	char lifetime[USIM_LIFETIME_SIZE];
};

typedef void usim_identity_fn(void *arg, const struct usim_identity *identity);
typedef void usim_answer_fn(void *arg, const struct usim_answer *answer);

struct usim_ops {
	void (*identify)(struct usim *usim, bool want_suci,
			 usim_identity_fn *done, void *arg);
	/* With USIM_OK, the card has durably recorded the SQN. */
	void (*authenticate)(struct usim *usim,
			     const uint8_t rand[AKA_RAND_LEN],
			     const uint8_t autn[AKA_AUTN_LEN],
			     usim_answer_fn *done, void *arg);
	/* Withholds the callback. Another operation may be started at once. */
	void (*cancel)(struct usim *usim);
	void (*close)(struct usim *usim);
	/* Not in a build without GBA. */
	void (*gba)(struct usim *usim, const struct usim_gba *command,
		    usim_answer_fn *done, void *arg);
};

struct usim {
	const struct usim_ops *ops;
};

struct modem_options {
	uint32_t speed;
	uint64_t timeout; /* For one command, in milliseconds. */
};

/* How to reach a card inside a modem. */
enum usim_access {
	USIM_ACCESS_AUTO,
	USIM_ACCESS_CGLA,
	USIM_ACCESS_CSIM,
	USIM_ACCESS_CSIM_BASIC,
};

struct usim_options {
	struct modem_options modem;
	enum usim_access access;
	char pin_file[PATH_MAX]; /* Empty if there is none. */
	bool skip_network; /* The caller knows the serving network. */
	bool describe; /* Also read the ICCID. */
};

#define USIM_OPTIONS_DEFAULT    \
	((struct usim_options){ \
		.modem = { .speed = 115200, .timeout = 20000 } })

int usim_parse_access(const char *word, enum usim_access *access,
		      struct error *err);

/*
 * Opens the card that @spec names, such as "file:/etc/best/usim.conf". A card
 * that is merely absent is no error here: its operations report that.
 * @options may be NULL.
 */
struct usim *usim_open(struct event_base *base, const char *spec,
		       const char *state_dir,
		       const struct usim_options *options, struct error *err);

#endif
