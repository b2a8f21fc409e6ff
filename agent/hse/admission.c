// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdio.h>

#include "base/log.h"
#include "hse/admission.h"
#include "hse/root_key.h"
#include "keys/suci.h"

#define EEA0_ONLY (1U << BEST_CIPHER_EEA0)

#define refuse(refusal, code, ...) \
	((refusal)->reason = (code), error_set(&(refusal)->why, __VA_ARGS__))

static int reveal(const struct hse *hse, struct value value,
		  char imsi[IMSI_SIZE], struct refusal *refusal)
{
	const struct hse_config *config = hse->config;
	const struct ecies_key *key = NULL;
	struct suci suci;
	size_t i;

	if (value.len > AKA_SUCI_MAX ||
	    suci_parse(value.octets, value.len, &suci))
		return refuse(refusal, REASON_MESSAGE_ERROR,
			      "its SUCI is malformed, or holds no IMSI");
	for (i = 0; i < config->suci_key_count; i++) {
		if (config->suci_keys[i].id == suci.key_id)
			key = config->suci_keys[i].key;
	}
	if (!key && suci.scheme != SUCI_NULL && hse->auc->reveals_suci)
		return 0;
	if (suci_reveal(&suci, key, imsi))
		return refuse(
			refusal, REASON_REFUSED,
			"its SUCI (scheme %u, key %u) does not open with suci-keys",
			suci.scheme, suci.key_id);
	return 0;
}

static int read_origin(const struct hse *hse, const struct message *request,
		       struct origin *origin, struct refusal *refusal)
{
	const uint8_t *plmn = request->tlvs[TLV_SERVING_NETWORK].octets;
	const uint8_t *nonce = request->tlvs[TLV_NONCE].octets;
	const struct hse_config *config = hse->config;
	struct value imsi = request->tlvs[TLV_IMSI];
	struct value suci = request->tlvs[TLV_SUCI];

	memcpy(origin->plmn, plmn ? plmn : config->plmn, AKA_PLMN_LEN);
	if (!identity_plmn_valid(origin->plmn))
		return refuse(refusal, REASON_MESSAGE_ERROR,
			      "its serving network is malformed");
	origin->has_hse_id = config->has_id;
	memcpy(origin->hse_id, config->id, HIERARCHY_HSE_ID_LEN);
	if (nonce)
		memcpy(origin->ue_nonce, nonce, NONCE_LEN);

	if (!imsi.octets == !suci.octets)
		return refuse(refusal, REASON_MESSAGE_ERROR,
			      "it needs exactly one of IMSI and SUCI");
	if (suci.octets)
		return reveal(hse, suci, origin->imsi, refusal);
	if (identity_imsi_decode(imsi.octets, imsi.len, origin->imsi))
		return refuse(refusal, REASON_MESSAGE_ERROR,
			      "its IMSI is malformed");
	return 0;
}

static bool mode_fits(const struct terms *terms)
{
	const struct hse_service *service = terms->service;
	enum mode mode = terms->origin.mode;

	if (mode == MODE_HSE)
		return !service->to_eas;
	return service->enterprise[0] &&
	       service->enterprise_tag == terms->enterprise_tag &&
	       (service->to_eas || mode == MODE_KEYS);
}

static int find_service(const struct hse_config *config, struct value value,
			const struct offer *offer, struct terms *terms,
			struct refusal *refusal)
{
	const char *name = (const char *)value.octets + 1;
	int len = (int)value.len - 1;

	terms->service = hse_config_service(config, name, len);
	if (!terms->service || !terms->service->enabled)
		return refuse(refusal, REASON_HSE_INCOMPATIBLE,
			      "service \"%.*s\" is %s", len, name,
			      terms->service ? "disabled" : "unknown");
	terms->enterprise_tag = terms->service->enterprise_tag;
	if (!offer->user_plane)
		terms->origin.mode = MODE_KEYS;
	else if (terms->service->to_eas ||
		 value.octets[0] & ENTERPRISE_UE_TO_EAS)
		terms->origin.mode = MODE_EAS;
	if (!mode_fits(terms))
		return refuse(refusal, REASON_HSE_INCOMPATIBLE,
			      "service \"%s\" has no EAS for what it asks",
			      terms->service->name);
	return 0;
}

/*
 * A UE that asks for confidentiality goes without only where the HSE may not
 * cipher, or never does. It then decides for itself whether to go on.
 */
static int choose_cipher(const struct hse_config *config,
			 const struct offer *offer, const uint8_t *plmn)
{
	const struct preference *ours =
		&config->common.preferences[ALGORITHM_CIPHER];
	uint32_t listed = preference_set(ours);
	uint32_t offered = offer->sets[ALGORITHM_CIPHER];

	if (hse_config_forbids_ciphering(config, plmn) || listed == EEA0_ONLY ||
	    (!offer->confidential && listed & offered & EEA0_ONLY))
		return preference_pick(ours, offered & EEA0_ONLY);
	return preference_pick(ours, offered & ~EEA0_ONLY);
}

static int choose_suite(const struct hse_config *config,
			const struct offer *offer, struct terms *terms,
			struct refusal *refusal)
{
	int cipher = choose_cipher(config, offer, terms->origin.plmn);
	int integrity;

	integrity = preference_pick(&config->common
					     .preferences[ALGORITHM_INTEGRITY],
				    offer->sets[ALGORITHM_INTEGRITY] &
					    hse_config_long_enough(config));
	if (!offer->control_plane)
		return refuse(refusal, REASON_UE_INCOMPATIBLE,
			      "it does not offer EMSDP and its counter scheme");
	if (cipher < 0 || integrity < 0)
		return refuse(refusal, REASON_UE_INCOMPATIBLE,
			      "there is no %s in common",
			      cipher < 0 ? "cipher" : "integrity algorithm");
	terms->suite = (struct suite){ cipher, integrity, config->mac_len,
				       config->length_len };
	return 0;
}

static int find_psk(struct hse *hse, const struct message *request,
		    struct terms *terms, struct refusal *refusal)
{
	struct store_psk psk;
	struct value name;
	unsigned int i;
	bool own;
	int ret;

	if (!request->tlvs[TLV_NONCE].octets)
		return refuse(refusal, REASON_AGREEMENT_ERROR,
			      "it offers a pre-agreed key without a nonce");
	for (i = 0; i < request->hint_count; i++) {
		name = hint_name(request->hints[i], METHOD_PSK);
		if (!name.octets || name.len > PSK_NAME_MAX)
			continue;
		ret = hse->directory->find_psk(hse->directory, name.octets,
					       name.len, &psk, &refusal->why);
		own = ret > 0 && !strcmp(psk.imsi, terms->origin.imsi);
		explicit_bzero(&psk, sizeof(psk));
		if (ret < 0) {
			refusal->reason = REASON_HSE_TEMPORARY;
			return -1;
		}
		if (own) {
			terms->key_name = name;
			return 0;
		}
	}
	return refuse(refusal, REASON_NO_KEY,
		      "it names no pre-agreed key of this subscriber");
}

static int choose_agreement(struct hse *hse, const struct message *request,
			    uint32_t offered,
			    const struct subscriber_info *info,
			    struct terms *terms, struct refusal *refusal)
{
	const struct hse_config *config = hse->config;
	const struct preference *ours =
		&config->common.preferences[ALGORITHM_METHOD];
	enum aka_method aka;
	int method;

	refuse(refusal, REASON_METHOD_UNSUPPORTED,
	       "there is no key agreement in common that it has a key for");
	offered &= preference_set(ours) &
		   (~ROOT_KEY_METHODS |
		    root_key_methods(hse->naf ? hse->naf->can : 0));
	if (info->unlisted) {
		/* Reason 00 would keep a UE from trying again with GBA. */
		refuse(refusal, REASON_METHOD_UNSUPPORTED,
		       "the subscriber is unknown here, and offers no key of a BSF or AAnF");
		offered &= ROOT_KEY_METHODS;
	}
	if (!info->has_aka)
		offered &= METHODS_WITH_NONCES;
	if (!terms->origin.imsi[0])
		offered &= 1U << METHOD_5G;
	for (aka = AKA_UMTS; aka <= AKA_5G; aka++) {
		if (hse->auc->lacks & 1U << aka)
			offered &=
				~(1U
				  << agreement_method(agreement_from_aka(aka)));
	}
	while ((method = preference_pick(ours, offered)) >= 0) {
		offered &= ~(1U << method);
		terms->agreement = method_agreement(method, config->eap);
		if (ROOT_KEY_METHODS & 1U << method) {
			if (!root_key_choose(hse, request, method, offered,
					     terms, refusal))
				return 0;
		} else if (method != METHOD_PSK ||
			   !find_psk(hse, request, terms, refusal)) {
			return 0;
		}
	}
	return -1;
}

static const char *subscriber_problem(const struct subscriber_info *info)
{
	if (!info->exists)
		return "the subscriber is unknown";
	if (!info->enabled)
		return "the subscriber is disabled";
	if (!info->may_use)
		return "the subscriber may not use the service";
	if (info->barred)
		return "the enterprise has disabled the device";
	return NULL;
}

static const char *shown_name(const struct subscriber_info *info,
			      const struct terms *terms)
{
	return info->name[0] ? info->name : terms->origin.imsi;
}

static int admit_subscriber(struct hse *hse, struct terms *terms,
			    struct subscriber_info *info,
			    struct refusal *refusal)
{
	const char *problem;

	refusal->reason = REASON_HSE_TEMPORARY;
	if (hse->directory->lookup(hse->directory, terms->origin.imsi,
				   terms->service->name, info, &refusal->why))
		return -1;
	problem = subscriber_problem(info);
	if (problem && info->exists && info->enabled)
		return refuse(refusal, REASON_HSE_INCOMPATIBLE, "%s", problem);
	if (problem)
		return refuse(refusal, REASON_REFUSED, "%s", problem);
	snprintf(terms->name, sizeof(terms->name), "%s",
		 shown_name(info, terms));
	terms->key_revision = info->key_revision;
	return 0;
}

int hse_admit(struct hse *hse, const struct message *request,
	      struct terms *terms, struct refusal *refusal)
{
	const struct hse_config *config = hse->config;
	struct subscriber_info info = { .has_aka = true };
	struct offer offer;

	*terms = (struct terms){ .ue_rekey = config->ue_rekey };
	offer_decode(&offer, request->tlvs[TLV_UE_CONFIG]);
	terms->data_push = offer.data_push;
	if (read_origin(hse, request, &terms->origin, refusal) ||
	    find_service(config, request->tlvs[TLV_ENTERPRISE], &offer, terms,
			 refusal) ||
	    (terms->origin.imsi[0] &&
	     admit_subscriber(hse, terms, &info, refusal)) ||
	    choose_suite(config, &offer, terms, refusal))
		return -1;
	return choose_agreement(hse, request, offer.sets[ALGORITHM_METHOD],
				&info, terms, refusal);
}

int hse_admit_revealed(struct hse *hse, struct terms *terms,
		       struct refusal *refusal)
{
	struct subscriber_info info;

	return admit_subscriber(hse, terms, &info, refusal);
}

const char *hse_settings_object(const struct hse_config *config,
				const struct terms *terms)
{
	if (!terms->service || !terms->service->enabled)
		return "the service is gone or disabled";
	if (!mode_fits(terms))
		return "the service has another end point";
	if (!settings_allow(&config->common, &terms->suite, terms->agreement) ||
	    terms->suite.mac_len < config->mac_len)
		return "the settings no longer allow its algorithms";
	if (terms->suite.cipher != BEST_CIPHER_EEA0 &&
	    hse_config_forbids_ciphering(config, terms->origin.plmn))
		return "ciphering is forbidden in its serving network";
	return NULL;
}

const char *hse_directory_objects(struct hse *hse, struct terms *terms)
{
	struct subscriber_info info;
	struct error err;

	/* A store that cannot be read is no reason to cut everybody off. */
	terms->unchecked =
		hse->directory->lookup(hse->directory, terms->origin.imsi,
				       terms->service->name, &info, &err);
	if (terms->unchecked) {
		log_error_limited("cannot check a subscriber: %s", err.text);
		hse_check_later(hse);
		return NULL;
	}
	if (subscriber_problem(&info))
		return subscriber_problem(&info);
	if (info.key_revision > terms->key_revision)
		return "the subscriber's key was changed";
	if (strcmp(shown_name(&info, terms), terms->name) != 0)
		return "the subscriber's name was changed";
	return NULL;
}
