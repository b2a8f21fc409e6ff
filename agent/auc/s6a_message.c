// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/s6a_message.h"

#include <string.h>

#include "base/error.h"
#include "keys/hierarchy.h"
#include "keys/identity.h"

#define RESYNC_LEN (AKA_RAND_LEN + AKA_AUTS_LEN)
#define XRES_MIN 4

const struct diameter_command s6a_command = { 16777251, "S6a", 318,
					      "Authentication-Information" };

static enum avp_id request_avp(enum aka_method method)
{
	return method == AKA_EPS ? AVP_REQUESTED_EUTRAN : AVP_REQUESTED_UTRAN;
}

static enum avp_id vector_avp(enum aka_method method)
{
	return method == AKA_EPS ? AVP_EUTRAN_VECTOR : AVP_UTRAN_VECTOR;
}

void s6a_write_request(struct avp_writer to, const struct s6a_order *order)
{
	const struct auc_query *query = &order->query;
	uint8_t resync[RESYNC_LEN];
	struct avp_writer group;

	avp_put_text(to, AVP_USER_NAME, query->imsi);
	group = avp_put_group(to, request_avp(query->method));
	avp_put_u32(group, AVP_NUMBER_OF_VECTORS, order->count);
	avp_put_u32(group, AVP_IMMEDIATE_RESPONSE, 1);
	if (query->resync) {
		memcpy(resync, query->rand, AKA_RAND_LEN);
		memcpy(resync + AKA_RAND_LEN, query->auts, AKA_AUTS_LEN);
		avp_put(group, AVP_RESYNCHRONIZATION_INFO, resync, RESYNC_LEN);
	}
	avp_put(to, AVP_VISITED_PLMN_ID, query->plmn, AKA_PLMN_LEN);
}

static bool get_exact(void *parent, enum avp_id id, uint8_t *out, size_t len)
{
	return avp_get(parent, id, out, len, len) >= 0;
}

static bool read_order(struct avp *group, struct s6a_order *order,
		       enum avp_id *cause)
{
	uint8_t resync[RESYNC_LEN];
	uint32_t count = 1;

	if (!group)
		return true;
	*cause = AVP_NUMBER_OF_VECTORS;
	if (avp_get_u32(group, *cause, &count) && !count)
		return false;
	order->count = count < S6A_VECTORS_MAX ? count : S6A_VECTORS_MAX;
	*cause = AVP_RESYNCHRONIZATION_INFO;
	order->query.resync = avp_find(group, *cause);
	if (!order->query.resync)
		return true;
	if (!get_exact(group, *cause, resync, RESYNC_LEN))
		return false;
	memcpy(order->query.rand, resync, AKA_RAND_LEN);
	memcpy(order->query.auts, resync + AKA_RAND_LEN, AKA_AUTS_LEN);
	return true;
}

static uint32_t fault(void *message, enum avp_id id)
{
	return avp_find(message, id) ? DIAMETER_BAD_VALUE : DIAMETER_MISSING;
}

uint32_t s6a_read_request(void *message, struct s6a_order orders[S6A_TYPES],
			  enum avp_id *cause)
{
	struct s6a_order eps = { .query.method = AKA_EPS }, umts;
	struct auc_query *query = &eps.query;

	*cause = AVP_USER_NAME;
	if (!avp_get_text(message, *cause, query->imsi, IMSI_SIZE) ||
	    !identity_imsi_valid(query->imsi))
		return fault(message, *cause);
	*cause = AVP_VISITED_PLMN_ID;
	if (!get_exact(message, *cause, query->plmn, AKA_PLMN_LEN) ||
	    !identity_plmn_valid(query->plmn))
		return fault(message, *cause);
	umts = eps;
	umts.query.method = AKA_UMTS;
	if (!read_order(avp_find(message, AVP_REQUESTED_EUTRAN), &eps, cause) ||
	    !read_order(avp_find(message, AVP_REQUESTED_UTRAN), &umts, cause))
		return DIAMETER_BAD_VALUE;
	if (eps.query.resync && umts.query.resync)
		return DIAMETER_UNABLE;
	*cause = AVP_REQUESTED_EUTRAN;
	if (!eps.count && !umts.count)
		return DIAMETER_MISSING;
	orders[0] = umts.query.resync ? umts : eps;
	orders[1] = umts.query.resync ? eps : umts;
	return DIAMETER_OK;
}

static void write_vector(struct avp_writer to, const struct auc_vector *vector,
			 uint32_t number)
{
	avp_put_u32(to, AVP_ITEM_NUMBER, number);
	avp_put(to, AVP_RAND, vector->rand, AKA_RAND_LEN);
	avp_put(to, AVP_XRES, vector->xres, vector->xres_len);
	avp_put(to, AVP_AUTN, vector->autn, AKA_AUTN_LEN);
	if (vector->method == AKA_EPS) {
		avp_put(to, AVP_KASME, vector->root, AKA_ROOT_LEN);
		return;
	}
	avp_put(to, AVP_CONFIDENTIALITY_KEY, vector->root, AKA_KEY_LEN);
	avp_put(to, AVP_INTEGRITY_KEY, vector->root + AKA_KEY_LEN, AKA_KEY_LEN);
}

void s6a_write_vectors(struct avp_writer to, const struct auc_vector *vectors,
		       unsigned int count)
{
	struct avp_writer info = avp_put_group(to, AVP_AUTHENTICATION_INFO);

	for (unsigned int i = 0; i < count; i++)
		write_vector(avp_put_group(info, vector_avp(vectors[i].method)),
			     &vectors[i], i + 1);
}

static bool read_keys(struct avp *group, struct auc_vector *vector)
{
	uint8_t *root = vector->root;

	if (vector->method == AKA_EPS)
		return get_exact(group, AVP_KASME, root, AKA_ROOT_LEN);
	return get_exact(group, AVP_CONFIDENTIALITY_KEY, root, AKA_KEY_LEN) &&
	       get_exact(group, AVP_INTEGRITY_KEY, root + AKA_KEY_LEN,
			 AKA_KEY_LEN);
}

static int read_vector(struct avp *group, enum aka_method method,
		       struct auc_vector *vector, struct error *why)
{
	int len;

	*vector = (struct auc_vector){ .method = method };
	len = avp_get(group, AVP_XRES, vector->xres, XRES_MIN, AKA_RES_MAX);
	if (len < 0 || !read_keys(group, vector) ||
	    !get_exact(group, AVP_RAND, vector->rand, AKA_RAND_LEN) ||
	    !get_exact(group, AVP_AUTN, vector->autn, AKA_AUTN_LEN))
		return error_set(
			why,
			"a part of a vector is missing or of a wrong size");
	vector->xres_len = len;
	if (!hierarchy_autn_fits(method, vector->autn))
		return error_set(why, "the AMF's separation bit must be %s",
				 method == AKA_EPS ? "set for EPS AKA" :
						     "clear for UMTS AKA");
	return 0;
}

int s6a_read_vectors(void *message, const struct s6a_order *order,
		     struct auc_vector vectors[S6A_VECTORS_MAX],
		     struct error *why)
{
	struct avp *info = avp_find(message, AVP_AUTHENTICATION_INFO);
	enum avp_id id = vector_avp(order->query.method);
	struct avp *groups[S6A_VECTORS_MAX + 1], *group;
	uint32_t numbers[S6A_VECTORS_MAX + 1], number;
	unsigned int count = 0, at;

	/* This keeps the lowest item numbers, in order. */
	for (group = avp_find(info, id); group;
	     group = avp_find_next(group, id)) {
		number = 0;
		avp_get_u32(group, AVP_ITEM_NUMBER, &number);
		for (at = count; at && numbers[at - 1] > number; at--) {
			groups[at] = groups[at - 1];
			numbers[at] = numbers[at - 1];
		}
		groups[at] = group;
		numbers[at] = number;
		if (count < order->count && count < S6A_VECTORS_MAX)
			count++;
	}
	if (!count)
		return error_set(why, "it has no %s vector",
				 id == AVP_EUTRAN_VECTOR ? "E-UTRAN" : "UTRAN");
	for (at = 0; at < count; at++) {
		if (read_vector(groups[at], order->query.method, &vectors[at],
				why))
			return -1;
	}
	return (int)count;
}
