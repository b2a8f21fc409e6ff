// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdlib.h>

#include "hse/keying.h"
#include "hse/session.h"

/* A query cannot be taken back, so this outlives a session that ends first. */
struct keying {
	LIST_ENTRY(keying) node;
	struct hse_session *session;
	keying_fn *done;
};

static void finish(struct hse_session *session, keying_fn *done,
		   struct fresh_keys *fresh, struct value root)
{
	bool psk = fresh->agreement == BEST_AGREEMENT_PSK;

	if (fresh->status == KEYING_OK &&
	    origin_derive(&session->terms.origin, fresh->agreement, root,
			  psk ? fresh->nonce : fresh->autn, &fresh->keys)) {
		fresh->status = KEYING_UNAVAILABLE;
		fresh->why = "the keys cannot be derived";
	}
	done(session, fresh);
	explicit_bzero(fresh, sizeof(*fresh));
}

static void got_vector(void *arg, const struct auc_vector *vector)
{
	static const enum keying_status statuses[] = {
		[AUC_OK] = KEYING_OK,
		[AUC_UNKNOWN] = KEYING_NO_KEY,
		[AUC_BAD_AUTS] = KEYING_BAD_AUTS,
		[AUC_UNAVAILABLE] = KEYING_UNAVAILABLE,
	};
	struct keying *keying = arg;
	struct hse_session *session = keying->session;
	keying_fn *done = keying->done;
	struct fresh_keys fresh = {
		.status = statuses[vector->status],
		.why = vector->why,
		.imsi = vector->imsi,
	};

	LIST_REMOVE(keying, node);
	free(keying);
	if (!session)
		return;
	session->keying = NULL;
	if (vector->status == AUC_OK) {
		fresh.agreement = agreement_from_aka(vector->method);
		memcpy(fresh.rand, vector->rand, AKA_RAND_LEN);
		memcpy(fresh.autn, vector->autn, AKA_AUTN_LEN);
		memcpy(fresh.xres, vector->xres, vector->xres_len);
		fresh.xres_len = vector->xres_len;
	}
	finish(session, done, &fresh, VALUE(vector->root, AKA_ROOT_LEN));
}

static void use_psk(struct hse_session *session, keying_fn *done)
{
	struct fresh_keys fresh = { .agreement = BEST_AGREEMENT_PSK };
	const struct terms *terms = &session->terms;
	struct hse *hse = session->hse;
	struct store_psk psk = {};
	struct error err;
	int ret;

	ret = hse->directory->find_psk(hse->directory, terms->key_name,
				       strlen(terms->key_name), &psk, &err);
	if (ret < 0) {
		fresh.status = KEYING_UNAVAILABLE;
		fresh.why = err.text;
	} else if (!ret || strcmp(psk.imsi, terms->origin.imsi) != 0) {
		fresh.status = KEYING_NO_KEY;
		fresh.why = "the pre-agreed key is gone";
	}
	hse->rt->random(fresh.nonce, NONCE_LEN);
	finish(session, done, &fresh, VALUE(psk.key, psk.key_len));
	explicit_bzero(&psk, sizeof(psk));
}

static void ask(struct hse_session *session, struct auc_query *query,
		keying_fn *done)
{
	static const struct fresh_keys overloaded = {
		.status = KEYING_UNAVAILABLE,
		.why = "too many vectors are being fetched",
	};
	struct keying *keying = calloc(1, sizeof(*keying));
	const struct terms *terms = &session->terms;
	struct hse *hse = session->hse;

	query->method = agreement_to_aka(terms->agreement);
	memcpy(query->imsi, terms->origin.imsi, IMSI_SIZE);
	memcpy(query->plmn, terms->origin.plmn, AKA_PLMN_LEN);
	if (!keying ||
	    hse->auc->ops->query(hse->auc, query, got_vector, keying)) {
		free(keying);
		done(session, &overloaded);
		return;
	}
	keying->session = session;
	keying->done = done;
	LIST_INSERT_HEAD(&hse->keyings, keying, node);
	session->keying = keying;
}

void keying_start(struct hse_session *session, const uint8_t *auts,
		  keying_fn *done)
{
	struct auc_query query = { .resync = auts };

	if (session->terms.agreement == BEST_AGREEMENT_PSK) {
		use_psk(session, done);
		return;
	}
	if (auts) {
		memcpy(query.rand, session->challenge.rand, AKA_RAND_LEN);
		memcpy(query.auts, auts, AKA_AUTS_LEN);
	}
	ask(session, &query, done);
}

void keying_start_concealed(struct hse_session *session, struct value suci,
			    keying_fn *done)
{
	struct auc_query query = { .suci_len = suci.len };

	memcpy(query.suci, suci.octets, suci.len);
	ask(session, &query, done);
}

void keying_cancel(struct hse_session *session)
{
	if (session->keying)
		session->keying->session = NULL;
	session->keying = NULL;
}

void keyings_free(struct hse *hse)
{
	struct keying *keying, *next;

	for (keying = LIST_FIRST(&hse->keyings); keying; keying = next) {
		next = LIST_NEXT(keying, node);
		free(keying);
	}
	LIST_INIT(&hse->keyings);
}

void keying_describe(const struct hse_session *session,
		     const struct fresh_keys *fresh, uint8_t key_id,
		     bool confirm, struct message *message,
		     uint8_t buffer[KEY_AGREEMENT_MAX])
{
	struct challenge challenge = { .key_id = key_id, .confirm = confirm };
	const char *name = session->terms.key_name;

	if (fresh->agreement == BEST_AGREEMENT_PSK) {
		challenge.key_name = VALUE(name, strlen(name));
		message->tlvs[TLV_NONCE] = VALUE(fresh->nonce, NONCE_LEN);
	} else {
		challenge.rand = fresh->rand;
		challenge.autn = fresh->autn;
	}
	message->tlvs[TLV_KEY_AGREEMENT] = challenge_encode(&challenge, buffer);
}
