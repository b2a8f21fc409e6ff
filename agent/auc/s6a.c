// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/s6a.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "auc/vector.h"
#include "base/error.h"

struct fetch {
	LIST_ENTRY(fetch) link;
	struct s6a_order order;
	auc_vector_fn *done_one;
	s6a_vectors_fn *done;
	void *arg;
};

struct s6a {
	struct auc auc;
	struct diameter_client *client;
	LIST_HEAD(, fetch) fetches;
};

static void write_request(void *arg, struct avp_writer to)
{
	const struct fetch *fetch = arg;

	s6a_write_request(to, &fetch->order);
}

static enum auc_status status_of(const struct fetch *fetch, uint32_t result)
{
	if (result == S6A_USER_UNKNOWN || result == S6A_NO_EPS)
		return AUC_UNKNOWN;
	/* S6a has no result of its own for a wrong MAC-S. */
	if (result == S6A_DATA_UNAVAILABLE && fetch->order.query.resync)
		return AUC_BAD_AUTS;
	return AUC_UNAVAILABLE;
}

static void got_answer(void *arg, const struct diameter_answer *answer)
{
	struct auc_vector vectors[S6A_VECTORS_MAX] = {};
	struct fetch *fetch = arg;
	struct error why;
	int count = -1;

	vectors[0].method = fetch->order.query.method;
	if (answer->result != DIAMETER_OK) {
		error_set(&why, "%s", answer->why);
	} else {
		count = s6a_read_vectors(answer->message, &fetch->order,
					 vectors, &why);
		if (count < 0)
			error_prefix(&why, "the HSS's answer is of no use");
	}
	if (count < 0) {
		auc_refuse(vectors, status_of(fetch, answer->result), why.text);
		count = 1;
	}
	LIST_REMOVE(fetch, link);
	if (fetch->done)
		fetch->done(fetch->arg, vectors, count);
	else
		fetch->done_one(fetch->arg, vectors);
	explicit_bzero(vectors, sizeof(vectors));
	free(fetch);
}

static int start(struct auc *auc, const struct fetch *model)
{
	static const struct diameter_call_ops ops = { write_request,
						      got_answer };
	struct s6a *s6a = container_of(auc, struct s6a, auc);
	struct fetch *fetch;
	int ret;

	if (auc->lacks & 1U << model->order.query.method ||
	    !model->order.query.imsi[0])
		return -EINVAL;
	fetch = malloc(sizeof(*fetch));
	if (!fetch)
		return -ENOMEM;
	*fetch = *model;
	ret = diameter_call(s6a->client, &ops, fetch);
	if (ret)
		free(fetch);
	else
		LIST_INSERT_HEAD(&s6a->fetches, fetch, link);
	return ret;
}

int s6a_fetch(struct auc *auc, const struct s6a_order *order,
	      s6a_vectors_fn *done, void *arg)
{
	return start(auc, &(struct fetch){ .order = *order,
					   .done = done,
					   .arg = arg });
}

static int s6a_query(struct auc *auc, const struct auc_query *query,
		     auc_vector_fn *done, void *arg)
{
	return start(auc, &(struct fetch){ .order = { *query, 1 },
					   .done_one = done,
					   .arg = arg });
}

static void s6a_close(struct auc *auc)
{
	struct s6a *s6a = container_of(auc, struct s6a, auc);
	struct fetch *fetch, *next;

	diameter_client_close(s6a->client);
	for (fetch = LIST_FIRST(&s6a->fetches); fetch; fetch = next) {
		next = LIST_NEXT(fetch, link);
		free(fetch);
	}
	free(s6a);
}

int s6a_check(const struct diameter_config *node,
	      const struct diameter_link_config *link, struct error *err)
{
	if (!link->peer_count)
		return error_set(err, "vectors = s6a needs an [s6a] section");
	return diameter_config_check(node, &link->transport, "s6a", err);
}

struct auc *s6a_open(struct event_base *base,
		     const struct diameter_config *node,
		     const struct diameter_link_config *link, struct error *err)
{
	static const struct auc_ops ops = { s6a_query, s6a_close };
	struct s6a *s6a = calloc(1, sizeof(*s6a));

	if (!s6a) {
		error_set(err, "out of memory");
		return NULL;
	}
	s6a->auc = (struct auc){ .ops = &ops,
				 .remote = true,
				 .lacks = 1U << AKA_5G | 1U << AKA_EAP_PRIME };
	s6a->client = diameter_client_open(base, node, link, &s6a_command, err);
	if (s6a->client)
		return &s6a->auc;
	free(s6a);
	return NULL;
}
