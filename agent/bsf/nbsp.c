// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "bsf/nbsp.h"

#include <stdio.h>
#include <string.h>

#include "base/datetime.h"
#include "base/hex.h"
#include "base/log.h"
#include "base/tls.h"
#include "base/wipe.h"
#include "bsf/json.h"
#include "bsf/naf.h"

#define BOOTSTRAPPING_PATH "/nbsp-gba/v1/bootstrapping-info-retrieval"
#define PUSH_PATH "/nbsp-gba/v1/push-info-retrieval"
#define JSON_TYPE "application/json"

/* Takes @root, which is NULL if memory ran out. */
static void send_json(struct http2_request *http, int status, json_t *root)
{
	char *text = json_dumps(root, JSON_COMPACT);

	if (text)
		http2_reply(http, status,
			    status == 200 ? JSON_TYPE :
					    "application/problem+json",
			    text, strlen(text));
	else
		http2_reply(http, status == 200 ? 503 : status, NULL, NULL, 0);
	wiping_free(text);
	json_decref(root);
}

static void send_problem(struct http2_request *http, int status,
			 const char *cause, const char *detail)
{
	send_json(http, status,
		  json_pack("{si ss* ss}", "status", status, "cause", cause,
			    "detail", detail));
}

static json_t *write_answer(const struct naf_request *request,
			    const struct naf_answer *answer)
{
	char me[HEX_SIZE(GBA_KEY_LEN)], uicc[HEX_SIZE(GBA_KEY_LEN)];
	char created[DATETIME_SIZE], expires[DATETIME_SIZE];
	char gpi[HEX_SIZE(GPI_MAX)];
	json_t *root;

	hex_encode(me, answer->me_key, GBA_KEY_LEN);
	hex_encode(uicc, answer->uicc_key, GBA_KEY_LEN);
	hex_encode(gpi, answer->gpi, answer->gpi_len);
	root = json_pack("{ss ss* ss* ss ss ss ss*}", "meKeyMaterial", me,
			 "uiccKeyMaterial", answer->has_uicc_key ? uicc : NULL,
			 "gbaPushInfo", request->push ? gpi : NULL,
			 "keyExpiryTime",
			 datetime_format(expires, answer->expires),
			 "bootstrappingInfoCreationTime",
			 datetime_format(created, answer->created), "gbaType",
			 "3G_GBA", "impi",
			 answer->impi[0] ? answer->impi : NULL);
	explicit_bzero(me, sizeof(me));
	explicit_bzero(uicc, sizeof(uicc));
	if ((answer->guss.uss_count &&
	     json_object_set_new(root, "ussList",
				 uss_list_to_json(&answer->guss))) ||
	    (request->wants_gpl_u &&
	     json_object_set_new(root, "securityFeaturesResponse",
				 json_pack("[s*]",
					   answer->gpl_u ? "GPL_U" : NULL)))) {
		json_decref(root);
		return NULL;
	}
	return root;
}

/* TS 29.309 names no causes, so these are what other APIs use. */
static void reply(void *http, const struct naf_request *request,
		  const struct naf_answer *answer)
{
	static const struct {
		int status;
		const char *cause;
	} problems[] = {
		[VERDICT_MALFORMED] = { 400, "INVALID_MSG_FORMAT" },
		[VERDICT_FORBIDDEN] = { 403, "OPERATION_NOT_ALLOWED" },
		[VERDICT_NO_SUBSCRIBER] = { 404, "USER_NOT_FOUND" },
		[VERDICT_NO_KEY] = { 404, "CONTEXT_NOT_FOUND" },
		[VERDICT_UNAVAILABLE] = { 503, NULL },
	};

	if (answer->verdict)
		send_problem(http, problems[answer->verdict].status,
			     problems[answer->verdict].cause, answer->why.text);
	else
		send_json(http, 200, write_answer(request, answer));
}

static int get_text(const json_t *root, const char *name,
		    char text[GBA_NAME_SIZE], struct error *why)
{
	const char *value = json_string_value(json_object_get(root, name));

	if (!value || strlen(value) >= GBA_NAME_SIZE)
		return error_set(why,
				 "%s must be a string of at most %d octets",
				 name, GBA_NAME_SIZE - 1);
	snprintf(text, GBA_NAME_SIZE, "%s", value);
	return 0;
}

static int get_flag(const json_t *root, const char *name, bool *flag,
		    struct error *why)
{
	const json_t *value = json_object_get(root, name);

	*flag = json_is_true(value);
	if (value && !json_is_boolean(value))
		return error_set(why, "%s must be true or false", name);
	return 0;
}

static int get_either(const json_t *root, const char *name, const char *no,
		      const char *yes, bool *flag, struct error *why)
{
	*flag = !strcmp(text_in(root, name), yes);
	if (!*flag && strcmp(text_in(root, name), no) != 0)
		return error_set(why, "%s must be %s or %s", name, no, yes);
	return 0;
}

static int read_common(const json_t *root, struct naf_request *request,
		       struct error *why)
{
	const json_t *naf_id = json_object_get(root, "nafId");
	const json_t *gsids = json_object_get(root, "gsIds");
	uint8_t ua[GBA_UA_LEN];
	json_t *item;
	size_t i;

	if (!root)
		return error_set(why, "the body is not a valid JSON object");
	if (get_text(root, request->push ? "ueId" : "btId", request->id, why) ||
	    exact_hex_in(naf_id, "uaSecProtId", ua, sizeof(ua), why))
		return -1;
	if (gba_naf_id_make(&request->naf_id, text_in(naf_id, "nafFqdn"), ua))
		return error_set(why, "nafFqdn is missing or malformed");
	if (gsids &&
	    (!json_is_array(gsids) || json_array_size(gsids) > BSF_GSIDS_MAX))
		return error_set(why, "gsIds must be an array of at most %d",
				 BSF_GSIDS_MAX);
	json_array_foreach(gsids, i, item) {
		if (!u32_of(item, &request->gsids.ids[request->gsids.count++]))
			return error_set(why, "a GSID is a number below 2^32");
	}
	return get_flag(root, "gbaUAware", &request->gba_u_aware, why);
}

static int read_push(const json_t *root, struct naf_request *request,
		     struct error *why)
{
	const json_t *wanted = json_object_get(root, "securityFeaturesRequest");
	json_t *item;
	size_t i;

	if (get_either(root, "ueIdType", "PRIVATE", "PUBLIC",
		       &request->public_id, why) ||
	    get_either(root, "uiccOrMe", "GBA_ME", "GBA_U", &request->gba_u,
		       why) ||
	    get_text(root, "uiccAppLabel", request->app_label, why) ||
	    get_text(root, "ptId", request->ptid, why) ||
	    get_flag(root, "privateIdRequest", &request->wants_impi, why))
		return -1;
	if (datetime_parse(text_in(root, "requestedLifeTime"),
			   &request->expiry))
		return error_set(why,
				 "requestedLifeTime is missing or malformed");
	json_array_foreach(wanted, i, item)
		request->wants_gpl_u |= !strcmp(json_string_value(item) ?: "",
						"GPL_U");
	request->resync = json_object_get(root, "auts") ||
			  json_object_get(root, "rand");
	return request->resync &&
	       (exact_hex_in(root, "rand", request->rand, AKA_RAND_LEN, why) ||
		exact_hex_in(root, "auts", request->auts, AKA_AUTS_LEN, why));
}

/* Returns the HTTP status of a refusal, or 0. */
static int check_envelope(const struct http2_request *http, bool push,
			  struct error *why)
{
	size_t len = strcspn(http->type, "; \t");

	if (!push && strcmp(http->path, BOOTSTRAPPING_PATH) != 0)
		return refusal(404, why, "there is no such resource");
	if (strcmp(http->method, "POST") != 0)
		return refusal(405, why, "the method is not POST");
	if (len != strlen(JSON_TYPE) ||
	    strncasecmp(http->type, JSON_TYPE, len) != 0)
		return refusal(415, why, "the content is not " JSON_TYPE);
	return 0;
}

void nbsp_serve(void *bsf, struct http2_request *http)
{
	struct naf_request request = { .interface = "Nbsp",
				       .push = !strcmp(http->path, PUSH_PATH) };
	char source[ADDRESS_TEXT_SIZE], fqdn[GBA_FQDN_SIZE];
	struct error why;
	json_t *root;
	int ret;

	snprintf(request.from, sizeof(request.from), "%.128s at %s",
		 http->names[0] ?: "a client without a name",
		 address_format(source, &http->source.sa));
	ret = check_envelope(http, request.push, &why);
	if (ret) {
		log_warn_limited("Nbsp: refused %s: %s", request.from,
				 why.text);
		send_problem(http, ret, NULL, why.text);
		return;
	}
	root = json_read(http->body, http->body_len);
	ret = read_common(root, &request, &why) ||
	      (request.push && read_push(root, &request, &why));
	json_decref(root);
	if (ret) {
		naf_refuse(&request, VERDICT_MALFORMED, why.text, reply, http);
	} else if (tls_names_have(http->names,
				  gba_naf_id_fqdn(&request.naf_id, fqdn))) {
		naf_serve(bsf, &request, reply, http);
	} else {
		error_set(
			&why,
			"it is not authorised for %s, which its certificate does not name",
			fqdn);
		naf_refuse(&request, VERDICT_FORBIDDEN, why.text, reply, http);
	}
}
