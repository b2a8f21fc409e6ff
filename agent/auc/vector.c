// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/vector.h"

#include <errno.h>
#include <string.h>

#include "keys/hierarchy.h"

void auc_refuse(struct auc_vector *vector, enum auc_status status,
		const char *why)
{
	enum aka_method method = vector->method;

	explicit_bzero(vector, sizeof(*vector));
	vector->method = method;
	vector->status = status;
	vector->why = why;
}

/* The AMF and the SQN are as the vector is to carry them. */
static int compute(const struct aka_secret *secret, uint16_t amf, uint64_t sqn,
		   const uint8_t plmn[AKA_PLMN_LEN], struct auc_vector *vector)
{
	struct aka_result result;
	int ret;

	ret = aka_make_autn(secret, vector->rand, sqn, amf, vector->autn,
			    &result);
	if (!ret)
		ret = hierarchy_root(vector->method, result.ck, result.ik, plmn,
				     vector->autn, vector->root);
	if (!ret)
		ret = hierarchy_response(vector->method, result.ck, result.ik,
					 plmn, vector->rand, result.res,
					 result.res_len, vector->xres);
	explicit_bzero(&result, sizeof(result));
	if (ret < 0)
		return ret;
	vector->xres_len = ret;
	return 0;
}

void auc_make_vector(const struct aka_secret *secret, uint16_t amf,
		     uint64_t *sqn, const struct auc_local_options *options,
		     const struct auc_query *query,
		     const uint8_t rand[AKA_RAND_LEN],
		     struct auc_vector *vector)
{
	unsigned int bits = options->ind_bits;
	uint64_t sqn_ms = 0, next;
	int ret = 0;

	*vector = (struct auc_vector){ .method = query->method };
	memcpy(vector->rand, rand, AKA_RAND_LEN);
	if (query->resync)
		ret = aka_verify_auts(secret, query->rand, query->auts,
				      &sqn_ms);
	if (ret == -EBADMSG) {
		auc_refuse(vector, AUC_BAD_AUTS,
			   "AUTS was not made with the subscriber's key");
		return;
	}

	/* AUTS can be replayed, so it may raise the SQN but never lower it. */
	next = sqn_ms > *sqn ? sqn_ms : *sqn;
	next = ((next >> bits) + 1) << bits | options->ind;
	if (next > AKA_SQN_MAX)
		auc_refuse(vector, AUC_UNAVAILABLE,
			   "the subscriber's sequence numbers are used up");
	else if (ret || compute(secret, hierarchy_amf(query->method, amf), next,
				query->plmn, vector))
		auc_refuse(vector, AUC_UNAVAILABLE,
			   "cannot compute a vector for this serving network");
	else
		*sqn = next;
}
