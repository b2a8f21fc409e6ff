// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "bsf/zn.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "auc/gba_diameter.h"
#include "base/log.h"
#include "bsf/naf.h"

struct zn {
	struct bsf *bsf;
	struct diameter_server *pull, *push;
};

/* The first thing that is wrong with a request. */
struct reading {
	void *message;
	uint32_t result;
	enum avp_id culprit;
};

static void write_key(struct avp_writer to, const struct naf_request *request,
		      const struct naf_answer *answer, const char *uss)
{
	if (answer->impi[0])
		avp_put_text(to, AVP_USER_NAME, answer->impi);
	avp_put(to, AVP_ME_KEY_MATERIAL, answer->me_key, GBA_KEY_LEN);
	if (answer->has_uicc_key)
		avp_put(to, AVP_UICC_KEY_MATERIAL, answer->uicc_key,
			GBA_KEY_LEN);
	avp_put_time(to, AVP_KEY_EXPIRY_TIME, answer->expires);
	avp_put_time(to, AVP_BOOTSTRAP_CREATION_TIME, answer->created);
	if (*uss)
		avp_put_text(to, AVP_GBA_USER_SEC_SETTINGS, uss);
	if (request->push)
		avp_put(to, AVP_GBA_PUSH_INFO, answer->gpi, answer->gpi_len);
	if (request->wants_gpl_u)
		avp_put_text(to, AVP_SECURITY_FEATURE_RESPONSE,
			     answer->gpl_u ? "GPL_U" : "");
}

static void reply(void *diameter, const struct naf_request *request,
		  const struct naf_answer *answer)
{
	static const uint32_t results[] = {
		[VERDICT_MALFORMED] = DIAMETER_BAD_VALUE,
		[VERDICT_FORBIDDEN] = GBA_NOT_AUTHORIZED,
		[VERDICT_NO_SUBSCRIBER] = GBA_IDENTITY_UNKNOWN,
		[VERDICT_NO_KEY] = GBA_BTID_INVALID,
		[VERDICT_UNAVAILABLE] = DIAMETER_UNABLE,
	};
	char uss[GUSS_SIZE] = "";
	struct error why;

	if (answer->verdict) {
		diameter_answer_begin(diameter, results[answer->verdict],
				      answer->why.text);
	} else if (answer->guss.uss_count &&
		   guss_write_list(&answer->guss, uss, &why)) {
		log_warn_limited("%s: refused %s a key for \"%s\": %s",
				 request->interface, request->from, request->id,
				 why.text);
		diameter_answer_begin(diameter, DIAMETER_UNABLE, why.text);
	} else {
		write_key(diameter_answer_begin(diameter, DIAMETER_OK, NULL),
			  request, answer, uss);
	}
	diameter_answer_send(diameter);
}

static void expect(struct reading *in, enum avp_id id, bool sound)
{
	if (sound || in->result)
		return;
	in->result = avp_find(in->message, id) ? DIAMETER_BAD_VALUE :
						 DIAMETER_MISSING;
	in->culprit = id;
}

static void get_text(struct reading *in, enum avp_id id,
		     char text[GBA_NAME_SIZE])
{
	expect(in, id, avp_get_text(in->message, id, text, GBA_NAME_SIZE));
}

/* An enumeration of 0 and 1. With a negative @otherwise it is required. */
static int get_bit(struct reading *in, enum avp_id id, int otherwise)
{
	uint32_t value = otherwise;

	avp_get_u32(in->message, id, &value);
	expect(in, id, value <= 1);
	return (int)value;
}

static void read_common(struct reading *in, struct naf_request *request)
{
	struct avp *avp = avp_find(in->message, AVP_GAA_SERVICE_ID);
	uint8_t octets[GBA_NAF_ID_MAX];
	struct error ignored;
	char text[16];
	int len;

	get_text(in, request->push ? AVP_UE_ID : AVP_TRANSACTION_ID,
		 request->id);
	len = avp_get(in->message, AVP_NAF_ID, octets, 1, sizeof(octets));
	expect(in, AVP_NAF_ID,
	       len > 0 && !gba_naf_id_parse(&request->naf_id, octets, len));
	request->gba_u_aware = get_bit(in, AVP_GBA_U_AWARENESS,
				       GBA_U_UNAWARE) == GBA_U_AWARE;
	for (; avp; avp = avp_find_next(avp, AVP_GAA_SERVICE_ID))
		expect(in, AVP_GAA_SERVICE_ID,
		       avp_text(avp, text, sizeof(text)) &&
			       !gsids_add(&request->gsids, text, &ignored));
}

static void read_push(struct reading *in, struct naf_request *request)
{
	char features[GBA_NAME_SIZE];
	int resync;

	request->public_id = get_bit(in, AVP_UE_ID_TYPE, -1) ==
			     GBA_UE_ID_PUBLIC;
	request->gba_u = get_bit(in, AVP_UICC_ME, -1) == GBA_MODE_U;
	request->wants_impi = get_bit(in, AVP_PRIVATE_IDENTITY_REQUEST,
				      GBA_IMPI_NOT_REQUESTED) ==
			      GBA_IMPI_REQUESTED;
	if (avp_find(in->message, AVP_UICC_APP_LABEL) &&
	    avp_get(in->message, AVP_UICC_APP_LABEL, features, 0, 0) < 0)
		get_text(in, AVP_UICC_APP_LABEL, request->app_label);
	get_text(in, AVP_NAF_SA_ID, request->ptid);
	expect(in, AVP_REQUESTED_KEY_LIFETIME,
	       avp_get_time(in->message, AVP_REQUESTED_KEY_LIFETIME,
			    &request->expiry));
	resync = gba_get_resync(in->message, request->rand, request->auts);
	expect(in, AVP_SIP_AUTH_DATA_ITEM, resync >= 0);
	request->resync = resync > 0;
	avp_get_text(in->message, AVP_SECURITY_FEATURE_REQUEST, features,
		     sizeof(features));
	request->wants_gpl_u = strstr(features, "GPL_U");
}

/*
 * Only our neighbour is authenticated, and anyone can write an Origin-Host. But
 * a relay appends the name of the peer that it got the request from (RFC 6733
 * 6.1.9), so a forger's own name follows whatever it has made up.
 */
static int check_path(const struct naf_policy *policy, void *message,
		      const char *origin, const char *neighbour,
		      struct error *why)
{
	struct avp *record = avp_find(message, AVP_ROUTE_RECORD);
	char name[DIAMETER_NAME_SIZE] = "";

	if (!diameter_names_have(&policy->identities, origin))
		return error_set(why, "it is not authorised for %s",
				 policy->fqdn);
	if (!strcasecmp(neighbour, origin))
		return 0;
	if (!diameter_names_have(&policy->relays, neighbour))
		return error_set(why, "%s is not among the relays of %s",
				 neighbour, policy->fqdn);
	if (!avp_text(record, name, sizeof(name)) ||
	    strcasecmp(name, origin) != 0)
		return error_set(why, "its route begins at \"%s\"", name);
	while ((record = avp_find_next(record, AVP_ROUTE_RECORD))) {
		if (!avp_text(record, name, sizeof(name)) ||
		    !diameter_names_have(&policy->relays, name))
			return error_set(
				why,
				"its route passes \"%s\", which is not among the relays of %s",
				name, policy->fqdn);
	}
	return 0;
}

static void serve(struct zn *zn, bool push, struct diameter_request *diameter,
		  void *message, const char *origin)
{
	struct naf_request request = { .interface = push ? "Zpn" : "Zn",
				       .push = push };
	struct reading in = { .message = message };
	const struct naf_policy *policy;
	struct avp_writer to;
	struct error why;

	snprintf(request.from, sizeof(request.from), "%s", origin);
	read_common(&in, &request);
	if (push)
		read_push(&in, &request);
	if (in.result) {
		log_warn_limited("%s: refused %s: %s is %s", request.interface,
				 origin, avp_name(in.culprit),
				 in.result == DIAMETER_MISSING ? "missing" :
								 "malformed");
		to = diameter_answer_begin(diameter, in.result, NULL);
		avp_put_blank(avp_put_group(to, AVP_FAILED_AVP), in.culprit);
		diameter_answer_send(diameter);
		return;
	}
	policy = naf_policy_of(zn->bsf, &request, &why);
	if (!policy || check_path(policy, message, origin,
				  diameter_request_neighbour(diameter), &why))
		naf_refuse(&request, VERDICT_FORBIDDEN, why.text, reply,
			   diameter);
	else
		naf_serve(zn->bsf, &request, reply, diameter);
}

static void serve_zn(void *zn, struct diameter_request *diameter, void *message,
		     const char *origin)
{
	serve(zn, false, diameter, message, origin);
}

static void serve_zpn(void *zn, struct diameter_request *diameter,
		      void *message, const char *origin)
{
	serve(zn, true, diameter, message, origin);
}

struct zn *zn_open(struct bsf *bsf, struct error *err)
{
	const struct bsf_config *config = bsf->config;
	const struct diameter_server_config settings = {
		config->fixed.zn, config->fixed.zn_transport, config->zn_clients
	};
	struct zn *zn = calloc(1, sizeof(*zn));

	if (!zn) {
		error_set(err, "out of memory");
		return NULL;
	}
	if (settings.transport.plain)
		log_warn(
			"[zn] has no TLS, so whoever reaches it can pose as a NAF");
	zn->bsf = bsf;
	zn->pull = diameter_server_open(bsf->base, &config->fixed.diameter,
					&settings, &zn_command, serve_zn, zn,
					err);
	if (zn->pull)
		zn->push = diameter_server_open(bsf->base,
						&config->fixed.diameter,
						&settings, &zpn_command,
						serve_zpn, zn, err);
	if (zn->push)
		return zn;
	zn_close(zn);
	return NULL;
}

void zn_reload(struct zn *zn)
{
	diameter_server_set_clients(zn->pull, &zn->bsf->config->zn_clients);
	diameter_server_set_clients(zn->push, &zn->bsf->config->zn_clients);
}

void zn_close(struct zn *zn)
{
	if (zn && zn->pull)
		diameter_server_close(zn->pull);
	if (zn && zn->push)
		diameter_server_close(zn->push);
	free(zn);
}
