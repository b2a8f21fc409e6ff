// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Keys from a BSF's service-based interface: Nbsp_GBA, TS 29.309. */
#include <string.h>

#include "auc/naf_http.h"
#include "base/datetime.h"
#include "base/hex.h"

static json_t *write_naf_id(const struct gba_naf_id *id)
{
	char fqdn[GBA_FQDN_SIZE], ua[HEX_SIZE(GBA_UA_LEN)];

	return json_pack("{ss ss}", "nafFqdn", gba_naf_id_fqdn(id, fqdn),
			 "uaSecProtId",
			 hex_encode(ua, gba_naf_id_ua(id), GBA_UA_LEN));
}

static json_t *write_push(const struct naf_query *query,
			  const struct naf_sa *sa)
{
	char rand[HEX_SIZE(AKA_RAND_LEN)], auts[HEX_SIZE(AKA_AUTS_LEN)];
	char expiry[DATETIME_SIZE];

	hex_encode(rand, query->rand, AKA_RAND_LEN);
	hex_encode(auts, query->auts, AKA_AUTS_LEN);
	/* clang-format off */
	return json_pack("{ss ss ss so ss ss ss sb sb ss* ss*}",
			 "ueId", query->name,
			 "ueIdType", query->public_id ? "PUBLIC" : "PRIVATE",
			 "uiccAppLabel", query->app_label,
			 "nafId", write_naf_id(&query->naf_id),
			 "ptId", sa->name,
			 "uiccOrMe", query->gba_u ? "GBA_U" : "GBA_ME",
			 "requestedLifeTime", datetime_format(expiry, sa->expiry),
			 "privateIdRequest", query->public_id,
			 "gbaUAware", query->gba_u,
			 "rand", query->resync ? rand : NULL,
			 "auts", query->resync ? auts : NULL);
	/* clang-format on */
}

static json_t *write_request(const struct naf_call *call, const char **path)
{
	if (call->query.operation == NAF_PUSH) {
		*path = "/nbsp-gba/v1/push-info-retrieval";
		return write_push(&call->query, &call->result.sa);
	}
	*path = "/nbsp-gba/v1/bootstrapping-info-retrieval";
	return json_pack("{ss so}", "btId", call->query.name, "nafId",
			 write_naf_id(&call->query.naf_id));
}

static int read_key(struct naf_call *call, const json_t *body)
{
	const json_t *type = json_object_get(body, "gbaType");
	struct naf_result *result = &call->result;
	struct naf_sa *sa = &result->sa;
	struct error *why = &call->why;
	int len;

	/* The others rest on a 2G SIM or on a password. */
	if (type && strcmp(json_string_value(type) ?: "", "3G_GBA") != 0)
		return error_set(why, "gbaType is not 3G_GBA");
	len = hex_in(body, "meKeyMaterial", sa->key, GBA_KEY_LEN, GBA_KEY_LEN,
		     why);
	if (len < 0 || naf_http_time(body, "keyExpiryTime", &sa->expiry, why) ||
	    naf_http_name(body, "impi", sa->identity, why))
		return -1;
	if (call->query.operation != NAF_PUSH)
		return 0;
	len = hex_in(body, "gbaPushInfo", result->gpi, 1, GPI_MAX, why);
	if (len < 0)
		return -1;
	result->gpi_len = len;
	return 0;
}

/*
 * The API names no cause for an unknown B-TID or subscriber. A 404 is taken for
 * that, unless its cause is one that TS 29.500 has for a wrong URL.
 */
static enum naf_status judge(const struct naf_call *call, int status,
			     const char *cause)
{
	if (status != 404 || !*cause ||
	    !strcmp(cause, "RESOURCE_URI_STRUCTURE_NOT_FOUND"))
		return NAF_UNAVAILABLE;
	return call->query.operation == NAF_PUSH ? NAF_NO_SUBSCRIBER :
						   NAF_NO_KEY;
}

struct naf_client *naf_nbsp_open(struct event_base *base,
				 const struct sbi_config *config,
				 struct error *err)
{
	static const struct naf_http_api api = {
		.section = "nbsp",
		.server = "BSF",
		.user_agent = "User-Agent: AF-best/" BEST_VERSION,
		.write = write_request,
		.read = read_key,
		.judge = judge,
	};

	return naf_http_open(base, config, &api, err);
}
