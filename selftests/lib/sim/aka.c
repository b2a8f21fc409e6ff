// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>
#include <stdlib.h>

#include "auc/vector.h"
#include "lib/sim/aka.h"

struct sim_query {
	LIST_ENTRY(sim_query) node;
	struct timer timer;
	struct auc_vector vector;
	auc_vector_fn *done;
	void *arg;
};

static void card_finish(struct timer *timer)
{
	struct sim_card *card = container_of(timer, struct sim_card, timer);
	struct usim_identity identity = card->identity;
	struct usim_answer answer = card->answer;

	if (card->identified)
		card->identified(card->arg, &identity);
	else
		card->answered(card->arg, &answer);
}

static struct sim_card *card_begin(struct usim *usim, void *arg)
{
	struct sim_card *card = container_of(usim, struct sim_card, usim);

	sim_check(!timer_running(&card->timer), "the card is already busy");
	timer_start(&sim.timers, &card->timer, sim_within(card->delay),
		    card_finish);
	card->identified = NULL;
	card->arg = arg;
	return card;
}

static void card_identify(struct usim *usim, bool want_suci,
			  usim_identity_fn *done, void *arg)
{
	struct sim_card *card = card_begin(usim, arg);
	struct usim_identity *identity = &card->identity;
	int len = 0;

	card->identified = done;
	*identity = (struct usim_identity){
		.status = sim_chance(card->failures) ? USIM_UNAVAILABLE :
						       USIM_OK,
		.why = "a bad contact",
		.mnc_digits = card->home.mnc_digits,
		.suci_provisioned = card->conceals,
	};
	memcpy(identity->imsi, card->subscriber->imsi, IMSI_SIZE);
	if (want_suci && card->conceals)
		len = suci_conceal(&card->home, identity->imsi, identity->suci);
	sim_check(len >= 0, "cannot make a SUCI");
	identity->suci_len = len;
}

/* The SQN is spent at once, so also if the answer is never collected. */
static void card_authenticate(struct usim *usim,
			      const uint8_t rand[AKA_RAND_LEN],
			      const uint8_t autn[AKA_AUTN_LEN],
			      usim_answer_fn *done, void *arg)
{
	struct sim_card *card = card_begin(usim, arg);
	const struct aka_secret *secret = &card->subscriber->secret;
	struct usim_answer *answer = &card->answer;
	struct aka_result result;
	uint64_t sqn;

	card->answered = done;
	card->challenges++;
	*answer = (struct usim_answer){ .why = "the card refuses" };
	if (sim_chance(card->failures)) {
		answer->status = USIM_UNAVAILABLE;
	} else if (aka_verify_autn(secret, rand, autn, &sqn, &result)) {
		answer->status = USIM_BAD_MAC;
	} else if (!sqn_array_accept(&card->sqns, sqn)) {
		answer->status = USIM_RESYNC;
		aka_make_auts(secret, rand, sqn_array_highest(&card->sqns),
			      answer->auts);
	} else {
		memcpy(answer->ck, result.ck, AKA_KEY_LEN);
		memcpy(answer->ik, result.ik, AKA_KEY_LEN);
		memcpy(answer->res, result.res, result.res_len);
		answer->res_len = result.res_len;
	}
}

static void card_cancel(struct usim *usim)
{
	timer_stop(&sim.timers,
		   &container_of(usim, struct sim_card, usim)->timer);
}

void sim_card_init(struct sim_card *card,
		   const struct sim_subscriber *subscriber)
{
	static const struct usim_ops ops = { card_identify, card_authenticate,
					     card_cancel, card_cancel, NULL };

	*card = (struct sim_card){
		.usim.ops = &ops,
		.subscriber = subscriber,
		.home.mnc_digits = 2,
	};
	sqn_array_init(&card->sqns, SQN_IND_BITS_DEFAULT, 0);
}

static struct sim_subscriber *find(const struct sim_home *home,
				   const char *imsi)
{
	struct sim_subscriber *subscriber = home->subscribers;

	while (subscriber && strcmp(subscriber->imsi, imsi) != 0)
		subscriber = subscriber->next;
	return subscriber;
}

static void query_finish(struct timer *timer)
{
	struct sim_query *query = container_of(timer, struct sim_query, timer);

	LIST_REMOVE(query, node);
	query->done(query->arg, &query->vector);
	free(query);
}

static int home_query(struct auc *auc, const struct auc_query *asked,
		      auc_vector_fn *done, void *arg)
{
	static const struct auc_local_options options = {
		.ind_bits = AUC_IND_BITS_DEFAULT,
	};
	struct sim_home *home = container_of(auc, struct sim_home, auc);
	struct sim_subscriber *subscriber = find(home, asked->imsi);
	uint8_t rand[AKA_RAND_LEN];
	struct sim_query *query;

	if (sim_chance(home->failures))
		return -ENOBUFS;
	query = sim_alloc(sizeof(*query));
	query->done = done;
	query->arg = arg;
	sim_random_octets(rand, sizeof(rand));
	if (!subscriber)
		auc_refuse(&query->vector, AUC_UNKNOWN, "no such subscriber");
	else if (sim_chance(home->failures))
		auc_refuse(&query->vector, AUC_UNAVAILABLE, "a busy store");
	else
		auc_make_vector(&subscriber->secret, 0, &subscriber->sqn,
				&options, asked, rand, &query->vector);
	if (query->vector.status == AUC_OK) {
		home->vectors++;
		home->resyncs += asked->resync;
	}
	LIST_INSERT_HEAD(&home->queries, query, node);
	timer_start(&sim.timers, &query->timer, sim_within(home->delay),
		    query_finish);
	return 0;
}

static void home_close(struct auc *auc)
{
	struct sim_home *home = container_of(auc, struct sim_home, auc);
	struct sim_query *query, *next;

	for (query = LIST_FIRST(&home->queries); query; query = next) {
		next = LIST_NEXT(query, node);
		timer_stop(&sim.timers, &query->timer);
		free(query);
	}
	LIST_INIT(&home->queries);
}

static struct sim_home *home_of(struct directory *directory)
{
	return container_of(directory, struct sim_home, directory);
}

static int home_lookup(struct directory *directory, const char *imsi,
		       const char *service, struct subscriber_info *info,
		       struct error *err)
{
	bool exists = find(home_of(directory), imsi);

	*info = (struct subscriber_info){
		.exists = exists,
		.enabled = exists,
		.has_aka = exists,
		.may_use = exists,
	};
	return 0;
}

static int home_find_psk(struct directory *directory, const void *id,
			 size_t id_len, struct store_psk *psk,
			 struct error *err)
{
	const struct sim_subscriber *owner = home_of(directory)->subscribers;

	while (owner && (strlen(owner->psk_id) != id_len ||
			 memcmp(owner->psk_id, id, id_len) != 0))
		owner = owner->next;
	if (!owner)
		return 0;
	*psk = (struct store_psk){ .key_len = sizeof(owner->psk) };
	memcpy(psk->imsi, owner->imsi, IMSI_SIZE);
	memcpy(psk->key, owner->psk, sizeof(owner->psk));
	return 1;
}

void sim_home_init(struct sim_home *home)
{
	static const struct auc_ops ops = { home_query, home_close };

	*home = (struct sim_home){
		.auc.ops = &ops,
		.directory = { home_lookup, home_find_psk },
	};
}
