// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Vectors and GUSS over the service-based interfaces of TS 33.220 Annex N:
 * Nhss_GbaUEAU and Nhss_GbaSDM (TS 29.562), and Nudm's GetGbaAv (TS 29.503).
 */
#include <event2/http.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/hex.h"
#include "bsf/config.h"
#include "bsf/home.h"
#include "bsf/json.h"

#define XRES_MIN 4
#define PATH_SIZE (3 * GBA_NAME_SIZE + 128)

#define ACCEPT "Accept: application/json, application/problem+json"
/* TS 29.500 has this begin with the type of the consumer. */
#define USER_AGENT "User-Agent: GBA_BSF-best/" BEST_VERSION

static int make_path(char path[PATH_SIZE], const char *api,
		     const struct home_query *query, const char *resource)
{
	const char *kind = "impu", *id = query->public_id;
	char *escaped;

	if (query->subject.impi[0]) {
		kind = query->subject.imsi[0] ? "imsi" : "impi";
		id = subject_name(&query->subject);
	} else if (!id[strspn(id, "0123456789")]) {
		kind = "msisdn";
	}
	escaped = evhttp_uriencode(id, -1, 0);
	if (!escaped)
		return -1;
	snprintf(path, PATH_SIZE, "/%s/v1/%s-%s/%s", api, kind, escaped,
		 resource);
	free(escaped);
	return 0;
}

static int post(struct home_call *call, const char *api, const char *resource,
		const char *scheme, http_client_fn *done)
{
	static const char *const headers[] = { "Content-Type: application/json",
					       ACCEPT, USER_AGENT, NULL };
	char rand[HEX_SIZE(AKA_RAND_LEN)], auts[HEX_SIZE(AKA_AUTS_LEN)];
	char path[PATH_SIZE], body[256];
	struct http_client_request request = { "POST", path, headers, body, 0 };
	json_t *root = json_pack("{ss}", scheme, "DIGEST_AKAV1_MD5");
	const struct home_query *query = &call->query;

	hex_encode(rand, query->rand, AKA_RAND_LEN);
	hex_encode(auts, query->auts, AKA_AUTS_LEN);
	if (!query->resync ||
	    !json_object_set_new(root, "resynchronizationInfo",
				 json_pack("{ss ss}", "rand", rand, "auts",
					   auts)))
		request.body_len = json_dumpb(root, body, sizeof(body),
					      JSON_COMPACT);
	json_decref(root);
	if (!request.body_len || make_path(path, api, query, resource))
		return -1;
	return http_client_send(call->source, &request, done, call) ? 0 : -1;
}

/* Without a known cause, a 403 or 404 may only mean that our URL is wrong. */
static void fail(struct home_call *call, const char *server,
		 const struct http_client_response *response,
		 const json_t *root)
{
	const char *cause = text_in(root, "cause");
	enum auc_status status = AUC_UNAVAILABLE;
	struct error why;

	if (!strcmp(cause, "USER_NOT_FOUND"))
		status = AUC_UNKNOWN;
	else if (!strcmp(cause, "AUTHENTICATION_REJECTED"))
		status = call->query.resync ? AUC_BAD_AUTS : AUC_UNKNOWN;
	if (response->status)
		error_set(&why, "the %s answered with status %d%s%.64s", server,
			  response->status, *cause ? ", " : "", cause);
	else
		error_set(&why, "no answer from the %s: %s", server,
			  response->why);
	home_fail(call, status, why.text);
}

static int read_vector(const json_t *av, struct auc_vector *vector,
		       struct error *why)
{
	int len = hex_in(av, "xres", vector->xres, XRES_MIN, AKA_RES_MAX, why);

	vector->xres_len = len;
	return len < 0 ||
	       exact_hex_in(av, "rand", vector->rand, AKA_RAND_LEN, why) ||
	       exact_hex_in(av, "autn", vector->autn, AKA_AUTN_LEN, why) ||
	       exact_hex_in(av, "ck", vector->root, AKA_KEY_LEN, why) ||
	       exact_hex_in(av, "ik", vector->root + AKA_KEY_LEN, AKA_KEY_LEN,
			    why);
}

/* If this returns false, the call has ended. */
static bool take_vector(struct home_call *call, const char *server,
			const struct http_client_response *response)
{
	json_t *root = json_read(response->body, response->body_len);
	const char *impi = text_in(root, "impi");
	struct error why;
	bool ok = false;

	if (response->status != 200) {
		fail(call, server, response, root);
	} else if (read_vector(json_object_get(root, "3gAkaAv"), &call->vector,
			       &why)) {
		error_prefix(&why, "the %s's answer is of no use", server);
		home_fail(call, AUC_UNAVAILABLE, why.text);
	} else {
		if (gba_name_valid(impi))
			snprintf(call->impi, sizeof(call->impi), "%s", impi);
		ok = true;
	}
	json_decref(root);
	return ok;
}

static void got_subscriber_data(void *call,
				const struct http_client_response *response)
{
	json_t *root = json_read(response->body, response->body_len);
	char guss[GUSS_SIZE];
	struct error why;

	if (response->status == 404 &&
	    !strcmp(text_in(root, "cause"), "DATA_NOT_FOUND")) {
		home_finish(call, "");
	} else if (response->status != 200) {
		fail(call, "HSS", response, root);
	} else if (guss_from_json(root, guss, &why)) {
		error_prefix(&why, "the HSS's GUSS is of no use");
		home_fail(call, AUC_UNAVAILABLE, why.text);
	} else {
		home_finish(call, guss);
	}
	json_decref(root);
}

static void got_hss_vector(void *arg,
			   const struct http_client_response *response)
{
	static const char *const headers[] = { ACCEPT, USER_AGENT, NULL };
	char path[PATH_SIZE];
	struct http_client_request get = { .path = path, .headers = headers };
	struct home_call *call = arg;

	if (take_vector(call, "HSS", response) &&
	    (make_path(path, "nhss-gba-sdm", &call->query, "subscriber-data") ||
	     !http_client_send(call->source, &get, got_subscriber_data, call)))
		home_fail(call, AUC_UNAVAILABLE,
			  "too many requests wait for the HSS");
}

static void got_udm_vector(void *call,
			   const struct http_client_response *response)
{
	if (take_vector(call, "UDM", response))
		home_finish(call, "");
}

static int start_hss(void *client, struct home_call *call)
{
	return post(call, "nhss-gba-ueau",
		    "security-information/generate-auth-data",
		    "authenticationScheme", got_hss_vector);
}

static int start_udm(void *client, struct home_call *call)
{
	return post(call, "nudm-ueau", "gba-security-information/generate-av",
		    "authType", got_udm_vector);
}

static void *open_client(struct bsf *bsf, struct error *err)
{
	bool hss = bsf->config->fixed.source == SOURCE_NHSS;
	const struct sbi_config *config = hss ? &bsf->config->fixed.nhss :
						&bsf->config->fixed.nudm;
	const struct http_client_options options = sbi_options(config, 4000);
	struct http_client *client = http_client_open(bsf->base, &options, err);

	if (!client)
		error_prefix(err, hss ? "[nhss]" : "[nudm]");
	return client;
}

static void close_client(void *client)
{
	http_client_close(client);
}

const struct home_source home_nhss = { open_client, start_hss, close_client };
const struct home_source home_nudm = { open_client, start_udm, close_client };
