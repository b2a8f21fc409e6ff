// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Keys from a BSF over Diameter: Zn and Zpn, TS 29.109. */
#include <stdlib.h>

#include "auc/gba_diameter.h"
#include "auc/naf_client.h"

struct zn {
	struct naf_client client;
	struct diameter_client *zn, *zpn;
};

static void write_push(struct avp_writer to, const struct naf_query *query,
		       const struct naf_sa *sa)
{
	avp_put_text(to, AVP_UE_ID, query->name);
	avp_put_u32(to, AVP_UE_ID_TYPE,
		    query->public_id ? GBA_UE_ID_PUBLIC : GBA_UE_ID_PRIVATE);
	if (query->app_label[0])
		avp_put_text(to, AVP_UICC_APP_LABEL, query->app_label);
	avp_put(to, AVP_NAF_ID, query->naf_id.octets, query->naf_id.len);
	avp_put_text(to, AVP_NAF_SA_ID, sa->name);
	avp_put_u32(to, AVP_UICC_ME, query->gba_u ? GBA_MODE_U : GBA_MODE_ME);
	avp_put_time(to, AVP_REQUESTED_KEY_LIFETIME, sa->expiry);
	avp_put_u32(to, AVP_PRIVATE_IDENTITY_REQUEST,
		    query->public_id ? GBA_IMPI_REQUESTED :
				       GBA_IMPI_NOT_REQUESTED);
	avp_put_u32(to, AVP_GBA_U_AWARENESS,
		    query->gba_u ? GBA_U_AWARE : GBA_U_UNAWARE);
	if (query->resync)
		gba_put_resync(to, query->rand, query->auts);
}

static void write_request(void *arg, struct avp_writer to)
{
	const struct naf_call *call = arg;
	const struct naf_query *query = &call->query;

	if (query->operation == NAF_PUSH) {
		write_push(to, query, &call->result.sa);
		return;
	}
	avp_put_text(to, AVP_TRANSACTION_ID, query->name);
	avp_put(to, AVP_NAF_ID, query->naf_id.octets, query->naf_id.len);
}

/* Returns NULL, or what is wrong. */
static const char *read_key(struct naf_call *call, void *message)
{
	struct naf_result *result = &call->result;
	struct naf_sa *sa = &result->sa;
	uint32_t type;
	int len;

	if (avp_get_u32(message, AVP_GBA_TYPE, &type) && type != GBA_TYPE_3G)
		return "GBA-Type is not 3G";
	if (avp_get(message, AVP_ME_KEY_MATERIAL, sa->key, GBA_KEY_LEN,
		    GBA_KEY_LEN) < 0)
		return "ME-Key-Material is missing or malformed";
	if (avp_find(message, AVP_KEY_EXPIRY_TIME) &&
	    (!avp_get_time(message, AVP_KEY_EXPIRY_TIME, &sa->expiry) ||
	     sa->expiry <= 0))
		return "Key-ExpiryTime is malformed";
	if (avp_find(message, AVP_USER_NAME) &&
	    !avp_get_text(message, AVP_USER_NAME, sa->identity, GBA_NAME_SIZE))
		return "User-Name is malformed";
	if (call->query.operation != NAF_PUSH)
		return NULL;
	len = avp_get(message, AVP_GBA_PUSH_INFO, result->gpi, 1, GPI_MAX);
	if (len < 0)
		return "GBA-Push-Info is missing or malformed";
	result->gpi_len = len;
	return NULL;
}

static void got_answer(void *arg, const struct diameter_answer *answer)
{
	enum naf_status status = NAF_UNAVAILABLE;
	struct naf_call *call = arg;
	const char *problem;

	if (answer->result == DIAMETER_OK) {
		problem = read_key(call, answer->message);
		if (problem)
			error_set(&call->why,
				  "the BSF's answer is of no use: %s", problem);
		else
			status = NAF_OK;
	} else {
		error_set(&call->why, "%s", answer->why);
		if (answer->result == GBA_BTID_INVALID)
			status = NAF_NO_KEY;
		else if (answer->result == GBA_IDENTITY_UNKNOWN)
			status = NAF_NO_SUBSCRIBER;
	}
	naf_call_end(call, status);
}

static int zn_start(struct naf_client *client, struct naf_call *call)
{
	static const struct diameter_call_ops ops = { write_request,
						      got_answer };
	struct zn *zn = container_of(client, struct zn, client);

	return diameter_call(call->query.operation == NAF_PUSH ? zn->zpn :
								 zn->zn,
			     &ops, call);
}

static void zn_close(struct naf_client *client)
{
	struct zn *zn = container_of(client, struct zn, client);

	if (zn->zn)
		diameter_client_close(zn->zn);
	if (zn->zpn)
		diameter_client_close(zn->zpn);
	free(zn);
}

struct naf_client *naf_zn_open(struct event_base *base,
			       const struct diameter_config *node,
			       const struct diameter_link_config *link,
			       struct error *err)
{
	struct zn *zn = calloc(1, sizeof(*zn));

	if (!zn) {
		error_set(err, "out of memory");
		return NULL;
	}
	zn->client = (struct naf_client){ zn_start, zn_close };
	zn->zn = diameter_client_open(base, node, link, &zn_command, err);
	if (zn->zn)
		zn->zpn = diameter_client_open(base, node, link, &zpn_command,
					       err);
	if (zn->zpn)
		return &zn->client;
	zn_close(&zn->client);
	return NULL;
}
