// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* K_AF from an AAnF: Naanf_AKMA's ApplicationKey_Get, TS 29.535. */
#include <stdio.h>
#include <string.h>

#include "auc/naf_http.h"
#include "base/hex.h"

/* The API leaves the text of an AF_ID open. Ours ends in "." and the Ua* id. */
static json_t *write_request(const struct naf_call *call, const char **path)
{
	const struct gba_naf_id *id = &call->query.naf_id;
	char fqdn[GBA_FQDN_SIZE], ua[HEX_SIZE(GBA_UA_LEN)];

	*path = "/naanf-akma/v1/retrieve-applicationkey";
	return json_pack("{ss++ ss}", "afId", gba_naf_id_fqdn(id, fqdn), ".",
			 hex_encode(ua, gba_naf_id_ua(id), GBA_UA_LEN), "aKId",
			 call->query.name);
}

static int read_key(struct naf_call *call, const json_t *body)
{
	struct naf_sa *sa = &call->result.sa;
	struct error *why = &call->why;

	if (exact_hex_in(body, "kaf", sa->key, GBA_KEY_LEN, why) ||
	    naf_http_time(body, "expiry", &sa->expiry, why) ||
	    naf_http_name(body, "supi", sa->identity, why))
		return -1;
	return sa->expiry ? 0 : error_set(why, "expiry is missing");
}

static enum naf_status judge(const struct naf_call *call, int status,
			     const char *cause)
{
	if (status == 204 || !strcmp(cause, "K_AKMA_NOT_PRESENT"))
		return NAF_NO_KEY;
	return NAF_UNAVAILABLE;
}

struct naf_client *naf_naanf_open(struct event_base *base,
				  const struct sbi_config *config,
				  struct error *err)
{
	static const struct naf_http_api api = {
		.section = "naanf",
		.server = "AAnF",
		.user_agent = "User-Agent: AF-best/" BEST_VERSION,
		.write = write_request,
		.read = read_key,
		.judge = judge,
	};

	return naf_http_open(base, config, &api, err);
}
