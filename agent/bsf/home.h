/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A vector and the GUSS, from wherever the subscribers are. */
#ifndef BEST_BSF_HOME_H
#define BEST_BSF_HOME_H

#include <sys/queue.h>

#include "auc/auc.h"
#include "auc/guss.h"
#include "bsf/subject.h"

struct home_query {
	struct subject
		subject; /* Admitted; or empty, with a public identity. */
	char public_id[GBA_NAME_SIZE];
	bool resync;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t auts[AKA_AUTS_LEN];
};

/* Valid during the callback. */
struct home_answer {
	enum verdict verdict;
	struct error why;
	struct subject subject;
	struct auc_vector vector; /* Its root is Ks. */
	const char *guss_text;
	struct guss guss;
	enum gba_u_hash hash;
};

typedef void home_fn(void *arg, struct home_answer *answer);

struct home *home_open(struct bsf *bsf, struct error *err);
/* Outstanding queries end as unavailable. */
void home_close(struct home *home);

/* @done comes once and later, unless this fails. */
enum verdict home_fetch(struct home *home, const struct home_query *query,
			home_fn *done, void *arg, struct error *why);

/* Makes the AUTN and XRES of GBA_U: TS 33.220 5.3.2. */
enum verdict home_answer_for_gba_u(struct home_answer *answer);

/* The rest is for the sources. */
struct home_call {
	LIST_ENTRY(home_call) link;
	struct home *home;
	void *source;
	struct home_query query;
	home_fn *done;
	void *arg;

	/* The source fills these in, and then calls home_finish(). */
	struct auc_vector vector;
	char impi[GBA_NAME_SIZE]; /* For a public identity. */
};

struct home_source {
	void *(*open)(struct bsf *bsf, struct error *err);
	/* Returns 0, or a negative number if too many calls wait. */
	int (*start)(void *source, struct home_call *call);
	/* No call is finished by this, or after it. */
	void (*close)(void *source);
};

extern const struct home_source home_zh, home_nhss, home_nudm;

/* Either frees @call. @guss is XML, or empty. */
void home_finish(struct home_call *call, const char *guss);
void home_fail(struct home_call *call, enum auc_status status, const char *why);

#endif
