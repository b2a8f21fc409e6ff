/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Cards, and the home network's directory and vectors, all taking their time. */
#ifndef BEST_SELFTESTS_SIM_AKA_H
#define BEST_SELFTESTS_SIM_AKA_H

#include "hse/hse.h"
#include "keys/secret.h"
#include "keys/suci.h"
#include "lib/sim/world.h"
#include "usim/sqn.h"
#include "usim/usim.h"

/* What the network knows of one subscriber. */
struct sim_subscriber {
	struct sim_subscriber *next;
	char imsi[IMSI_SIZE];
	struct aka_secret secret;
	uint64_t sqn;
	char psk_id[PSK_ID_MAX + 1];
	uint8_t psk[PSK_KEY_MAX];
};

struct sim_card {
	struct usim usim;
	const struct sim_subscriber *subscriber;
	struct sqn_array sqns;
	bool conceals;
	struct suci_home home;
	struct sim_span delay;
	unsigned int failures; /* A percentage. */
	unsigned int challenges;

	struct timer timer;
	usim_identity_fn *identified;
	usim_answer_fn *answered;
	void *arg;
	struct usim_identity identity;
	struct usim_answer answer;
};

struct sim_home {
	struct auc auc;
	struct directory directory;
	struct sim_subscriber *subscribers;
	struct sim_span delay;
	unsigned int failures; /* A percentage. */
	unsigned int vectors, resyncs;
	LIST_HEAD(, sim_query) queries;
};

void sim_card_init(struct sim_card *card,
		   const struct sim_subscriber *subscriber);
void sim_home_init(struct sim_home *home);

#endif
