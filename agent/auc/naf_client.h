/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What stands behind a struct naf. Private to this directory. */
#ifndef BEST_AUC_NAF_CLIENT_H
#define BEST_AUC_NAF_CLIENT_H

#include <sys/queue.h>

#include "auc/naf_source.h"
#include "base/error.h"

/*
 * One call. A client finds the key's name and NAF_Id in the result, and for a
 * push the expiry to ask for. It fills in the rest and calls naf_call_end().
 */
struct naf_call {
	LIST_ENTRY(naf_call) link;
	struct naf_client *client;
	struct naf_query query;
	bool keep; /* There is no query, and the result has the SA to keep. */
	struct naf_result result;
	struct error why;
	naf_fn *done;
	void *arg;
};

struct naf_client {
	/* Returns 0, or a negative errno if too many calls wait. */
	int (*start)(struct naf_client *client, struct naf_call *call);
	/* It ends no more calls. Their owner frees them afterwards. */
	void (*close)(struct naf_client *client);
};

/* Unless @status is NAF_OK, the call's @why must have been set. */
void naf_call_end(struct naf_call *call, enum naf_status status);

struct naf_client *naf_nbsp_open(struct event_base *base,
				 const struct sbi_config *config,
				 struct error *err);
struct naf_client *naf_naanf_open(struct event_base *base,
				  const struct sbi_config *config,
				  struct error *err);
struct naf_client *naf_zn_open(struct event_base *base,
			       const struct diameter_config *node,
			       const struct diameter_link_config *link,
			       struct error *err);

/* Of one subscriber and NAF_Id. A further one takes the place of the oldest. */
#define NAF_STORE_PER_SUBSCRIBER 8

struct naf_client *naf_store_open(struct event_base *base, const char *dir,
				  uint32_t max, struct error *err);

#endif
