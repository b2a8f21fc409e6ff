/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One interface to the keys of a NAF, Push-NAF or AKMA AF.
 *
 * Many calls may be outstanding. Each one's callback comes exactly once, from
 * the event loop and never from inside the call, unless the source is closed
 * first. No callback may close it.
 */
#ifndef BEST_AUC_NAF_H
#define BEST_AUC_NAF_H

#include "keys/gpi.h"

struct naf;

enum naf_operation {
	NAF_BY_BTID, /* From the BSF. */
	NAF_BY_PTID, /* From the SAs that were kept. */
	NAF_BY_AKID, /* From the AAnF. */
	NAF_PUSH, /* A new SA and its GPI, from the BSF. It is not yet kept. */
	NAF_OPERATIONS,
};

struct naf_query {
	enum naf_operation operation;
	struct gba_naf_id naf_id;
	/* The key's name, or for a push the subscriber's. */
	char name[GBA_NAME_SIZE];

	/* The rest is for a push: TS 33.223 5.1.2. */
	bool public_id; /* The name is not an IMPI. */
	bool gba_u;
	char app_label[GBA_NAME_SIZE];
	uint32_t lifetime; /* In seconds. */
	bool resync; /* The card refused @rand with @auts. */
	uint8_t rand[AKA_RAND_LEN];
	uint8_t auts[AKA_AUTS_LEN];
};

/* A NAF SA: TS 33.223 5.2.3. Wipe it after use. */
struct naf_sa {
	char name[GBA_NAME_SIZE]; /* B-TID, P-TID or A-KID. */
	struct gba_naf_id naf_id;
	char identity[GBA_NAME_SIZE]; /* IMPI or SUPI; empty if withheld. */
	char public_id[GBA_NAME_SIZE]; /* If it was pushed to one. */
	uint8_t key[GBA_KEY_LEN]; /* Ks_NAF, Ks_ext_NAF or K_AF. */
	int64_t expiry; /* In seconds since 1970; 0 if the BSF gave none. */
	uint8_t rand[AKA_RAND_LEN]; /* Of a pushed one. */
};

enum naf_status {
	NAF_OK,
	NAF_NO_KEY, /* The key is unknown, or has expired. */
	NAF_NO_SUBSCRIBER,
	NAF_UNAVAILABLE, /* It may work later, or with other settings. */
};

/* Valid during the callback. */
struct naf_result {
	enum naf_status status;
	const char *why; /* Unless NAF_OK. */
	struct naf_sa sa; /* Never one that has expired. */
	uint8_t gpi[GPI_MAX];
	size_t gpi_len;
};

typedef void naf_fn(void *arg, const struct naf_result *result);

/* The first two return 0, or a negative errno with no callback. */
struct naf_ops {
	int (*query)(struct naf *naf, const struct naf_query *query,
		     naf_fn *done, void *arg);
	/* The pushed SA is on disk before the callback, which has no key. */
	int (*keep)(struct naf *naf, const struct naf_sa *sa, naf_fn *done,
		    void *arg);
	/* What is being kept still reaches the disk. */
	void (*close)(struct naf *naf);
};

struct naf {
	const struct naf_ops *ops;
	unsigned int can; /* Bit n is set if it can do naf_operation n. */
	bool service_based; /* It asks the BSF as TS 33.220 Annex N has it. */
};

/* Gives -EINVAL unless the SA's identity stands for an IMSI. */
int naf_sa_imsi(const struct naf_sa *sa, char imsi[IMSI_SIZE]);

#endif
