/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the parts of the keyring share. */
#ifndef BEST_UE_KEYRING_INTERNAL_H
#define BEST_UE_KEYRING_INTERNAL_H

#include "base/error.h"
#include "keys/digest.h"
#include "ue/internal.h"
#include "ue/keyring_platform.h"

#define KEYRING_REFUSALS 8

/* These numbers are stored: only add to them. */
enum sa_kind {
	SA_KS, /* From Ub, and named by its B-TID. */
	SA_GBA, /* The HSE's key from a Ks, which may since have been replaced. */
	SA_AKMA, /* Likewise from a K_AUSF. */
	SA_PUSH,
	SA_INCOMPLETE, /* The Ks of a GPI whose MAC was wrong. */
	SA_SPENT, /* Only the RAND of a GPI that is not to be taken again. */
	SA_KINDS,
};

struct sa {
	struct sa *next;
	enum sa_kind kind;
	bool on_card; /* With GBA_U, where Ks is. */
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	struct naf_key held; /* Its key is Ks if the kind says so. */
	int64_t expiry; /* As the network stated it, or 0. */
	bool dated; /* The deadline accounts for the expiry. */
};

/* What the card said of a GPI that it did not accept. */
struct card_refusal {
	enum usim_status status; /* USIM_OK marks an empty entry. */
	bool on_card;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	uint8_t auts[AKA_AUTS_LEN];
};

typedef void keyring_step_fn(struct keyring *keyring,
			     const struct usim_answer *answer);

struct ub_run {
	char url[KEYRING_URL_SIZE];
	char realm[GBA_FQDN_SIZE];
	char username[GBA_NAME_SIZE];
	unsigned int requests;
	bool takes_tmpi;
	bool answered; /* The last request was made with RES. */
	struct digest credentials;
	char challenge[DIGEST_HEADER_SIZE]; /* They point into this. */
	char cnonce[DIGEST_HEX_SIZE];
	char response[DIGEST_HEX_SIZE];
	char auts[DIGEST_AUTS_SIZE];
	char lifetime[USIM_LIFETIME_SIZE];
	uint8_t res[AKA_RES_MAX];
	size_t res_len;
};

struct push_run {
	uint8_t octets[GPI_MAX];
	size_t len;
	struct gpi gpi;
	struct gpi_keys keys;
	enum gpi_key next_key;
	const char *problem;
};

/* One request's work. It may take the card many turns, and is wiped after. */
struct keyring_job {
	struct keyring_request *waiter; /* NULL once it is cancelled. */
	struct keyring_request asked;
	char imsi[IMSI_SIZE];
	unsigned int mnc_digits;
	char impi[GBA_NAME_SIZE];
	char label[USIM_LABEL_SIZE];
	bool bootstrapped; /* Its Ks is new. */
	struct sa sa; /* The one that is being made or used. */
	struct usim_gba command;
	/* What comes after the card's turn. */
	void (*identified)(struct keyring *keyring);
	keyring_step_fn *answered;
	union {
		struct ub_run ub;
		struct push_run push;
	};
	struct keyring_result result;
	struct error why;
};

struct keyring {
	struct ue *ue;
	struct keyring_platform *platform;

	/* This much is stored. */
	char imsi[IMSI_SIZE];
	char tmpi[GBA_NAME_SIZE];
	struct sa *sas; /* Newest first. */
	bool dirty;

	/* The BSF's time less the timers', in milliseconds. */
	bool has_bsf_time;
	int64_t bsf_time;

	struct card_refusal refusals[KEYRING_REFUSALS];
	unsigned int next_refusal;

	/* For each client, when its allowance is whole again. */
	uint64_t pushes[KEYRING_CLIENTS];
	uint64_t refreshes[KEYRING_CLIENTS];

	struct keyring_request *waiting;
	struct timer turn;
	bool busy;
	struct card_job card;
	struct keyring_job job;
};

static inline uint64_t keyring_now(const struct keyring *keyring)
{
	return keyring->ue->rt->timers->now();
}

static inline const struct keyring_config *
keyring_settings(const struct keyring *keyring)
{
	return &keyring->ue->config->keyring;
}

/* keyring.c */

/* Each ends the job. */
void keyring_finish(struct keyring *keyring);
void keyring_fail(struct keyring *keyring, int error, const char *fmt, ...)
	PRINTF_LIKE(3, 4);
void keyring_card_failed(struct keyring *keyring,
			 const struct usim_answer *answer);

/* Takes one from an allowance, if there is one. */
bool keyring_allow(struct keyring *keyring, uint64_t *whole_at,
		   uint64_t interval);

/* Reads the card's identity into the job, unless it fails the job. */
void keyring_identify(struct keyring *keyring,
		      void (*then)(struct keyring *keyring));

/* These work on the job's SA. Success of the first gives that its Ks. */
void keyring_challenge(struct keyring *keyring, keyring_step_fn *then);
void keyring_derive(struct keyring *keyring, const void *naf_id, size_t len,
		    keyring_step_fn *then);
void keyring_record(struct keyring *keyring, const char *name,
		    const char *lifetime, keyring_step_fn *then);

/* keyring_find.c */

void keyring_find_key(struct keyring *keyring);

/* The job's SA is a Ks. */
void keyring_use_ks(struct keyring *keyring);

/* keyring_ub.c and keyring_push.c */

void keyring_bootstrap(struct keyring *keyring);
void keyring_take_gpi(struct keyring *keyring);

/* keyring_store.c */

/* The wall clock in seconds since 1970, or 0 if it cannot be believed. */
int64_t keyring_wall_clock(const struct keyring *keyring);

/* The same, but by the BSF's clock if that is known. */
int64_t keyring_date(const struct keyring *keyring);

/* Sets the deadline from the expiry and @date. Says whether there is time left. */
bool sa_set_deadline(const struct keyring *keyring, struct sa *sa,
		     int64_t date);

/* Drops what has expired. */
void sas_expire(struct keyring *keyring);

/* Adds a copy and makes room for it, or fails the job and returns false. */
bool sas_add(struct keyring *keyring, const struct sa *sa);
void sas_remove(struct keyring *keyring, struct sa *sa);
void sas_clear(struct keyring *keyring);

/* The card has one Ks, and it is now another. */
void sas_forget_card_ks(struct keyring *keyring);

/* The newest of a kind, for any NAF if @naf_id is NULL. */
struct sa *sas_find(const struct keyring *keyring, enum sa_kind kind,
		    const struct gba_naf_id *naf_id);

#endif
