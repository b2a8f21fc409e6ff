// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Gives each call to its client, and checks whatever comes back. */
#include <errno.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "auc/naf_client.h"
#include "base/hex.h"
#include "keys/identity.h"

#define PTID_OCTETS 12

struct source {
	struct naf naf;
	struct naf_client *bsf, *aanf, *store;
	LIST_HEAD(, naf_call) calls;
};

int naf_sa_imsi(const struct naf_sa *sa, char imsi[IMSI_SIZE])
{
	const char *digits = sa->identity + strlen("imsi-");

	if (strncmp(sa->identity, "imsi-", strlen("imsi-")) != 0)
		return gba_impi_imsi(sa->identity, imsi);
	if (!identity_imsi_valid(digits))
		return -EINVAL;
	memcpy(imsi, digits, strlen(digits) + 1);
	return 0;
}

static void call_free(struct naf_call *call)
{
	LIST_REMOVE(call, link);
	explicit_bzero(call, sizeof(*call));
	free(call);
}

static const char *check_push(struct naf_call *call)
{
	const struct naf_query *query = &call->query;
	struct naf_result *result = &call->result;
	struct naf_sa *sa = &result->sa;
	const char *problem;
	struct gpi gpi;

	problem = gpi_peek(&gpi, result->gpi, result->gpi_len);
	if (problem)
		return problem;
	if (gpi.gba_u != query->gba_u ||
	    strcmp(gpi.app_label, query->app_label) != 0)
		return "the GPI is not of the kind that was asked for";
	memcpy(sa->rand, gpi.rand, AKA_RAND_LEN);

	/* The BSF need not repeat a private identity: TS 33.223 5.1.3. */
	if (query->public_id)
		memcpy(sa->public_id, query->name, GBA_NAME_SIZE);
	else if (!sa->identity[0])
		memcpy(sa->identity, query->name, GBA_NAME_SIZE);
	else if (strcmp(sa->identity, query->name) != 0)
		return "it is for another subscriber";
	return NULL;
}

static enum naf_status check(struct naf_call *call)
{
	const struct naf_sa *sa = &call->result.sa;
	bool push = call->query.operation == NAF_PUSH;
	const char *problem = NULL;
	int64_t now = time(NULL);

	if (sa->identity[0] && !gba_name_valid(sa->identity))
		problem = "the identity is malformed";
	else if (push && sa->expiry <= now)
		problem = "the new key has expired, so a clock is wrong";
	else if (push)
		problem = check_push(call);
	if (problem) {
		error_set(&call->why, "the answer is of no use: %s", problem);
		return NAF_UNAVAILABLE;
	}
	if (sa->expiry && sa->expiry <= now) {
		error_set(&call->why, "the key expired %lld s ago",
			  (long long)(now - sa->expiry));
		return NAF_NO_KEY;
	}
	return NAF_OK;
}

void naf_call_end(struct naf_call *call, enum naf_status status)
{
	if (status == NAF_OK && !call->keep)
		status = check(call);
	if (status != NAF_OK || call->keep)
		explicit_bzero(&call->result, sizeof(call->result));
	call->result.status = status;
	call->result.why = call->why.text;
	call->done(call->arg, &call->result);
	call_free(call);
}

static struct naf_call *call_new(struct source *source,
				 struct naf_client *client, naf_fn *done,
				 void *arg)
{
	struct naf_call *call = calloc(1, sizeof(*call));

	if (call) {
		call->client = client;
		call->done = done;
		call->arg = arg;
		LIST_INSERT_HEAD(&source->calls, call, link);
	}
	return call;
}

static int call_start(struct naf_call *call)
{
	int ret = call->client->start(call->client, call);

	if (ret)
		call_free(call);
	return ret;
}

static int source_query(struct naf *naf, const struct naf_query *query,
			naf_fn *done, void *arg)
{
	struct source *source = container_of(naf, struct source, naf);
	struct naf_client *const clients[NAF_OPERATIONS] = {
		[NAF_BY_BTID] = source->bsf,
		[NAF_BY_PTID] = source->store,
		[NAF_BY_AKID] = source->aanf,
		[NAF_PUSH] = source->bsf,
	};
	bool push = query->operation == NAF_PUSH;
	uint8_t ptid[PTID_OCTETS];
	struct naf_call *call;
	struct naf_sa *sa;

	if (!(naf->can & 1U << query->operation))
		return -EOPNOTSUPP;
	if (!gba_name_valid(query->name) ||
	    (query->app_label[0] && !gba_name_valid(query->app_label)))
		return -EINVAL;
	if (push && RAND_bytes(ptid, sizeof(ptid)) != 1)
		return -EIO;
	call = call_new(source, clients[query->operation], done, arg);
	if (!call)
		return -ENOMEM;
	call->query = *query;
	sa = &call->result.sa;
	sa->naf_id = query->naf_id;
	if (push) {
		hex_encode(sa->name, ptid, sizeof(ptid));
		sa->expiry = time(NULL) + query->lifetime;
	} else {
		memcpy(sa->name, query->name, GBA_NAME_SIZE);
	}
	return call_start(call);
}

static int source_keep(struct naf *naf, const struct naf_sa *sa, naf_fn *done,
		       void *arg)
{
	struct source *source = container_of(naf, struct source, naf);
	struct naf_call *call;

	if (!source->store)
		return -EOPNOTSUPP;
	call = call_new(source, source->store, done, arg);
	if (!call)
		return -ENOMEM;
	call->keep = true;
	call->result.sa = *sa;
	return call_start(call);
}

static void source_close(struct naf *naf)
{
	struct source *source = container_of(naf, struct source, naf);
	struct naf_client *const clients[] = { source->bsf, source->aanf,
					       source->store };
	struct naf_call *call, *next;

	for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
		if (clients[i])
			clients[i]->close(clients[i]);
	}
	for (call = LIST_FIRST(&source->calls); call; call = next) {
		next = LIST_NEXT(call, link);
		call_free(call);
	}
	free(source);
}

/* The settings cannot name a client that was left out of the build. */
static int open_clients(struct source *source, struct event_base *base,
			const struct naf_config *config,
			const struct diameter_config *node, struct error *err)
{
	unsigned int can = source->naf.can;

	if (can & (1U << NAF_BY_BTID | 1U << NAF_PUSH)) {
#ifndef BEST_WITHOUT_NBSP
		if (config->nbsp.url[0])
			source->bsf = naf_nbsp_open(base, &config->nbsp, err);
#endif
#ifndef BEST_WITHOUT_ZN
		if (config->zn.peer_count)
			source->bsf = naf_zn_open(base, node, &config->zn, err);
#endif
		if (!source->bsf)
			return -1;
	}
#ifndef BEST_WITHOUT_NAANF
	if (can & 1U << NAF_BY_AKID) {
		source->aanf = naf_naanf_open(base, &config->naanf, err);
		if (!source->aanf)
			return -1;
	}
#endif
	return 0;
}

static int open_store(struct source *source, struct event_base *base,
		      const char *dir, uint32_t max, struct error *err)
{
	if (!(source->naf.can & 1U << NAF_BY_PTID))
		return 0;
	if (!dir[0])
		return error_set(err, "pushed keys need \"state\" in [naf]");
	source->store = naf_store_open(base, dir, max, err);
	return source->store ? 0 : -1;
}

struct naf *naf_open(struct event_base *base, const char *state_dir,
		     const struct naf_config *config,
		     const struct diameter_config *node, unsigned int wanted,
		     struct error *err)
{
	static const struct naf_ops ops = { source_query, source_keep,
					    source_close };
	struct source *source = calloc(1, sizeof(*source));

	if (!source) {
		error_set(err, "out of memory");
		return NULL;
	}
	source->naf = (struct naf){ .ops = &ops,
				    .can = naf_config_can(config) & wanted,
				    .service_based = config->nbsp.url[0] };
	if (!open_store(source, base,
			config->state[0] ? config->state : state_dir,
			config->max_pushed, err) &&
	    !open_clients(source, base, config, node, err))
		return &source->naf;
	source_close(&source->naf);
	return NULL;
}
