// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdlib.h>

#include "base/log.h"
#include "hse/root_key.h"
#include "hse/session.h"

static const char *const key_kinds[NAF_OPERATIONS] = {
	[NAF_BY_BTID] = "B-TID",
	[NAF_BY_PTID] = "P-TID",
	[NAF_BY_AKID] = "A-KID",
	[NAF_PUSH] = "a GPI for",
};

static enum naf_operation operation_of(enum method method)
{
	if (method == METHOD_GBA)
		return NAF_BY_BTID;
	return method == METHOD_AKMA ? NAF_BY_AKID : NAF_BY_PTID;
}

uint32_t root_key_methods(unsigned int can)
{
	uint32_t methods = 0;

	for (unsigned int method = 0; method < ALGORITHMS_MAX; method++) {
		if (can & 1U << operation_of(method))
			methods |= 1U << method;
	}
	return methods & ROOT_KEY_METHODS;
}

static bool name_to_text(struct value name, char text[GBA_NAME_SIZE])
{
	if (!name.len || name.len >= GBA_NAME_SIZE)
		return false;
	memcpy(text, name.octets, name.len);
	text[name.len] = '\0';
	return strlen(text) == name.len && gba_name_valid(text);
}

/* GBA's flags are also GBA Push's, but only a B-TID starts with a RAND. */
static struct value find_name(const struct message *request, enum method method)
{
	uint8_t rand[AKA_RAND_LEN];
	char text[GBA_NAME_SIZE];
	struct value name;

	for (unsigned int i = 0; i < request->hint_count; i++) {
		name = hint_name(request->hints[i], method);
		if (name_to_text(name, text) &&
		    (method == METHOD_AKMA ||
		     !gba_btid_parse(text, rand) ==
			     (method == METHOD_GBA_PUSH)))
			return name;
	}
	return VALUE(NULL, 0);
}

/*
 * No flag says that a UE takes GPIs. One that has bootstrapped may not, so it
 * gets one only if there is no other way.
 */
static bool may_push(const struct hse *hse, const struct message *request,
		     uint32_t others)
{
	return hse->naf->can & 1U << NAF_PUSH &&
	       !(others & 1U << METHOD_GBA &&
		 find_name(request, METHOD_GBA).octets);
}

int root_key_choose(const struct hse *hse, const struct message *request,
		    enum method method, uint32_t others, struct terms *terms,
		    struct refusal *refusal)
{
	const char *name = algorithm_name(ALGORITHM_METHOD, method);
	struct value key_name = find_name(request, method);
	struct offer offer;

	offer_decode(&offer, request->tlvs[TLV_UE_CONFIG]);
	if (method == METHOD_GBA_PUSH && !(offer.gba_flags & FLAG_GBA))
		return -1;
	if (!request->tlvs[TLV_NONCE].octets) {
		refusal->reason = REASON_AGREEMENT_ERROR;
		return error_set(&refusal->why, "it offers %s without a nonce",
				 name);
	}
	if (!key_name.octets &&
	    (method != METHOD_GBA_PUSH || !may_push(hse, request, others))) {
		refusal->reason = REASON_NO_KEY;
		return error_set(&refusal->why, "it offers %s but names no %s",
				 name, key_kinds[operation_of(method)]);
	}
	terms->key_name = key_name;
	terms->agreement = method_agreement(method, false);
	if (method == METHOD_GBA && offer.gba_flags & FLAG_5G_GBA &&
	    (hse->naf->service_based || !(offer.gba_flags & FLAG_GBA)))
		terms->agreement = BEST_AGREEMENT_5G_GBA;
	return 0;
}

/* The configuration has been checked, and so has the IMSI. */
static void begin_query(const struct hse *hse, enum naf_operation operation,
			struct naf_query *query)
{
	*query = (struct naf_query){ .operation = operation };
	gba_naf_id_make(&query->naf_id, hse->config->naf.name, gba_ua_best);
}

void root_key_push_query(const struct hse_session *session,
			 struct naf_query *query)
{
	const struct hse_config *config = session->hse->config;

	begin_query(session->hse, NAF_PUSH, query);
	gba_impi(session->terms.origin.imsi, hse_config_mnc_digits(config),
		 query->name);
	query->gba_u = config->naf.push_gba_u;
	query->lifetime = config->naf.push_lifetime / 1000;
}

void root_key_query(const struct hse_session *session, const uint8_t *auts,
		    struct naf_query *query)
{
	const struct terms *terms = &session->terms;
	enum method method = agreement_method(terms->agreement);

	if (method == METHOD_GBA_PUSH && (auts || !terms->key_name.len)) {
		root_key_push_query(session, query);
	} else {
		begin_query(session->hse, operation_of(method), query);
		name_to_text(terms->key_name, query->name);
	}
	if (auts) {
		query->resync = true;
		memcpy(query->rand, session->challenge.rand, AKA_RAND_LEN);
		memcpy(query->auts, auts, AKA_AUTS_LEN);
	}
}

bool root_key_needs_push(const struct hse_session *session,
			 enum naf_operation operation,
			 const struct naf_result *result)
{
	if (operation != NAF_BY_PTID || result->status != NAF_NO_KEY ||
	    !(session->hse->naf->can & 1U << NAF_PUSH))
		return false;
	log_info_limited("fetching a GPI for %s in place of its P-TID: %s",
			 session->terms.origin.imsi, result->why);
	return true;
}

static enum keying_status judge(const struct hse_session *session,
				const struct naf_result *result,
				struct error *why)
{
	static const enum keying_status statuses[] = {
		[NAF_NO_KEY] = KEYING_NO_ROOT,
		[NAF_NO_SUBSCRIBER] = KEYING_NO_KEY,
		[NAF_UNAVAILABLE] = KEYING_UNAVAILABLE,
	};
	const struct naf_sa *sa = &result->sa;
	char imsi[IMSI_SIZE];

	if (result->status != NAF_OK) {
		error_set(why, "%s", result->why);
		return statuses[result->status];
	}
	if (!sa->identity[0]) {
		error_set(why,
			  "the key came without the subscriber's identity");
		return KEYING_NO_KEY;
	}

	/* The UE is told no more than it is of a key that does not exist. */
	if (naf_sa_imsi(sa, imsi) ||
	    strcmp(imsi, session->terms.origin.imsi) != 0) {
		error_set(why, "the key is another subscriber's, %s",
			  sa->identity);
		return KEYING_NO_ROOT;
	}
	if (result->gpi_len > TLV_VALUE_MAX) {
		error_set(why, "the GPI is too long for a TLV");
		return KEYING_UNAVAILABLE;
	}
	return KEYING_OK;
}

void root_key_take(struct hse_session *session, enum naf_operation operation,
		   const struct naf_result *result, struct fresh_keys *fresh,
		   struct error *why)
{
	const struct terms *terms = &session->terms;
	const struct naf_sa *sa = &result->sa;
	struct value name = terms->key_name;

	fresh->agreement = terms->agreement;
	fresh->status = judge(session, result, why);
	fresh->why = why->text;
	if (fresh->status != KEYING_OK) {
		if (operation == NAF_PUSH)
			name = VALUE(terms->origin.imsi,
				     strlen(terms->origin.imsi));
		error_prefix(why, "%s %.*s", key_kinds[operation],
			     (int)name.len, (const char *)name.octets);
		return;
	}
	session->hse->rt->random(fresh->nonce, NONCE_LEN);
	memcpy(fresh->rand, sa->rand, AKA_RAND_LEN);
	if (operation != NAF_PUSH)
		return;
	fresh->pushed = *sa;
	fresh->gpi_len = result->gpi_len;
	memcpy(fresh->gpi, result->gpi, result->gpi_len);
	if (hse_session_set_key_name(session,
				     VALUE(sa->name, strlen(sa->name)))) {
		fresh->status = KEYING_UNAVAILABLE;
		error_set(why, "out of memory");
	}
}

void root_key_forget(struct hse_session *session)
{
	if (session->pushed)
		explicit_bzero(session->pushed, sizeof(*session->pushed));
	free(session->pushed);
	session->pushed = NULL;
}

/* An SA that is lost in any of these costs only another GPI. */
void root_key_offered(struct hse_session *session,
		      const struct fresh_keys *fresh)
{
	root_key_forget(session);
	if (fresh->gpi_len)
		session->pushed = malloc(sizeof(*session->pushed));
	if (session->pushed)
		*session->pushed = fresh->pushed;
}

static void kept(void *arg, const struct naf_result *result)
{
	if (result->status != NAF_OK)
		log_error_limited("cannot keep a pushed key: %s", result->why);
}

void root_key_used(struct hse_session *session)
{
	struct naf *naf = session->hse->naf;

	if (session->pushed && naf->ops->keep(naf, session->pushed, kept, NULL))
		log_error_limited("cannot keep a pushed key: too many wait");
	root_key_forget(session);
}
