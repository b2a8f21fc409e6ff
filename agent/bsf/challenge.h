/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The challenges of Ub that wait for their answers. */
#ifndef BEST_BSF_CHALLENGE_H
#define BEST_BSF_CHALLENGE_H

#include <sys/queue.h>

#include "auc/auc.h"
#include "base/table.h"
#include "bsf/subject.h"
#include "keys/digest.h"

struct challenge {
	struct table_node node;
	TAILQ_ENTRY(challenge) link;
	uint64_t deadline;
	char nonce[DIGEST_AKA_NONCE_SIZE];
	char opaque[DIGEST_HEX_SIZE];
	char username[GBA_NAME_SIZE]; /* The IMPI, or a TMPI. */
	struct subject subject;
	struct auc_vector vector;
	bool gba_u;
	uint32_t lifetime; /* The GUSS's. */
	char guss[];
};

struct challenges {
	struct hash_key key;
	struct table table;
	TAILQ_HEAD(, challenge) list; /* Oldest first. */
	struct event *timer;
};

int challenges_init(struct challenges *all, struct event_base *base,
		    struct error *err);
void challenges_free(struct challenges *all);

/* Takes @challenge. Beyond @limit, the oldest is forgotten. */
void challenges_add(struct challenges *all, struct challenge *challenge,
		    unsigned int lifetime_ms, unsigned int limit);

/* Hands it over, so it is found only once. Give it to wiping_free(). */
struct challenge *challenges_take(struct challenges *all, const char *nonce,
				  const char *username);

#endif
