// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/nudm_message.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "auc/sbi_json.h"
#include "auc/vector.h"
#include "base/error.h"
#include "base/hex.h"
#include "keys/hierarchy.h"
#include "keys/identity.h"
#include "keys/suci.h"

#define IDENTITY_SIZE 192
#define XRES_MIN 4

/* The string forms are those of SupiOrSuci in TS 29.571. */
static int write_identity(const struct auc_query *query,
			  char text[IDENTITY_SIZE])
{
	char plmn[IDENTITY_PLMN_SIZE], output[HEX_SIZE(AKA_SUCI_MAX)];
	char imsi[IMSI_SIZE];
	struct suci suci;

	if (query->imsi[0]) {
		snprintf(text, IDENTITY_SIZE, "imsi-%s", query->imsi);
		return identity_imsi_valid(query->imsi) ? 0 : -EINVAL;
	}
	if (suci_parse(query->suci, query->suci_len, &suci) ||
	    identity_plmn_decode(suci.plmn, plmn))
		return -EINVAL;
	if (suci.scheme != SUCI_NULL)
		hex_encode(output, suci.output, suci.output_len);
	else if (suci_reveal(&suci, NULL, imsi))
		return -EINVAL;
	else
		snprintf(output, sizeof(output), "%s", imsi + strlen(plmn) - 1);
	snprintf(text, IDENTITY_SIZE, "suci-0-%s-%s-%x-%u-%s", plmn,
		 suci.routing[0] ? suci.routing : "0", suci.scheme, suci.key_id,
		 output);
	return 0;
}

int nudm_write_request(const struct auc_query *query, const char *instance_id,
		       char path[NUDM_PATH_SIZE], char body[NUDM_BODY_SIZE])
{
	char identity[IDENTITY_SIZE], network[IDENTITY_NETWORK_NAME_SIZE];
	char rand[HEX_SIZE(AKA_RAND_LEN)], auts[HEX_SIZE(AKA_AUTS_LEN)];
	json_t *root, *resync = NULL;
	size_t len;

	if (write_identity(query, identity) ||
	    identity_network_name(query->plmn, network))
		return -EINVAL;
	snprintf(path, NUDM_PATH_SIZE,
		 "/nudm-ueau/v1/%s/security-information/generate-auth-data",
		 identity);
	if (query->resync) {
		resync = json_pack("{ss ss}", "rand",
				   hex_encode(rand, query->rand, AKA_RAND_LEN),
				   "auts",
				   hex_encode(auts, query->auts, AKA_AUTS_LEN));
		if (!resync)
			return -ENOMEM;
	}
	root = json_pack("{ss ss so*}", "servingNetworkName", network,
			 "ausfInstanceId", instance_id, "resynchronizationInfo",
			 resync);
	len = json_dumpb(root, body, NUDM_BODY_SIZE, JSON_COMPACT);
	json_decref(root);
	if (!len || len >= NUDM_BODY_SIZE)
		return -ENOMEM;
	body[len] = '\0';
	return 0;
}

static bool suci_is_of(const struct auc_query *query, const char *imsi)
{
	uint8_t home[AKA_PLMN_LEN];
	struct suci suci;

	if (suci_parse(query->suci, query->suci_len, &suci))
		return false;
	for (unsigned int digits = 2; digits <= 3; digits++) {
		if (!identity_imsi_plmn(imsi, digits, home) &&
		    !memcmp(home, suci.plmn, AKA_PLMN_LEN))
			return true;
	}
	return false;
}

static int read_supi(const json_t *root, const struct auc_query *query,
		     char imsi[IMSI_SIZE], struct error *why)
{
	const char *supi = text_in(root, "supi");

	if (query->imsi[0] && !json_object_get(root, "supi"))
		return 0;
	if (strncmp(supi, "imsi-", 5) != 0 || !identity_imsi_valid(supi + 5))
		return error_set(why, "supi is missing or is no IMSI");
	snprintf(imsi, IMSI_SIZE, "%s", supi + 5);
	if (query->imsi[0] ? strcmp(query->imsi, imsi) != 0 :
			     !suci_is_of(query, imsi))
		return error_set(why, "it is for somebody else, %s", supi);
	return 0;
}

static int read_eap(const json_t *av, const struct auc_query *query,
		    struct auc_vector *vector, struct error *why)
{
	int len = hex_in(av, "xres", vector->xres, XRES_MIN, AKA_RES_MAX, why);
	uint8_t *root = vector->root;

	if (len < 0 || exact_hex_in(av, "ckPrime", root, AKA_KEY_LEN, why) ||
	    exact_hex_in(av, "ikPrime", root + AKA_KEY_LEN, AKA_KEY_LEN, why))
		return -1;
	vector->method = AKA_EAP_PRIME;
	vector->xres_len = len;
	if (hierarchy_root_from_primes(root, query->plmn, vector->autn))
		return error_set(why, "K_HSE cannot be derived");
	return 0;
}

/* K_AUSF protects the UE's access to the network, so it is never read. */
static int read_5g(const json_t *av, struct auc_vector *vector,
		   struct error *why)
{
	if (!json_object_get(av, "khse"))
		return error_set(
			why,
			"it chose 5G AKA but sent no khse, and K_AUSF cannot take the place of K_HSE; have it use EAP-AKA' for this subscriber");
	vector->method = AKA_5G;
	vector->xres_len = AKA_RES_MAX;
	if (exact_hex_in(av, "xresStar", vector->xres, AKA_RES_MAX, why) ||
	    exact_hex_in(av, "khse", vector->root, AKA_ROOT_LEN, why))
		return -1;
	if (!strcasecmp(text_in(av, "khse"), text_in(av, "kausf")))
		return error_set(why, "its khse is only a copy of K_AUSF");
	return 0;
}

static int read_vector(const json_t *root, const struct auc_query *query,
		       struct auc_vector *vector, struct error *why)
{
	const json_t *av = json_object_get(root, "authenticationVector");
	const char *type = text_in(root, "authType");
	bool eap = !strcmp(type, "EAP_AKA_PRIME");

	if (!json_is_object(root))
		return error_set(why, "it is not a valid JSON object");
	if (!eap && strcmp(type, "5G_AKA") != 0)
		return error_set(
			why,
			"authType is \"%.32s\", not 5G_AKA or EAP_AKA_PRIME",
			type);
	if (strcmp(text_in(av, "avType"), eap ? type : "5G_HE_AKA") != 0)
		return error_set(why, "it has no vector for %s", type);
	if (read_supi(root, query, vector->imsi, why) ||
	    exact_hex_in(av, "rand", vector->rand, AKA_RAND_LEN, why) ||
	    exact_hex_in(av, "autn", vector->autn, AKA_AUTN_LEN, why))
		return -1;
	if (!hierarchy_autn_fits(AKA_5G, vector->autn))
		return error_set(why, "the AMF's separation bit is not set");
	return eap ? read_eap(av, query, vector, why) :
		     read_5g(av, vector, why);
}

/* Without a known cause, a 403 or 404 may only mean that our URL is wrong. */
static enum auc_status status_of(const struct auc_query *query,
				 const char *cause)
{
	static const char *const final[] = {
		"USER_NOT_FOUND",
		"AUTHENTICATION_REJECTED",
		"SERVING_NETWORK_NOT_AUTHORIZED",
		"INVALID_HN_PUBLIC_KEY_IDENTIFIER",
		"INVALID_SCHEME_OUTPUT",
		"UNSUPPORTED_PROTECTION_SCHEME",
	};

	if (query->resync && !strcmp(cause, "AUTHENTICATION_REJECTED"))
		return AUC_BAD_AUTS;
	for (size_t i = 0; i < ARRAY_SIZE(final); i++) {
		if (!strcmp(cause, final[i]))
			return AUC_UNKNOWN;
	}
	return AUC_UNAVAILABLE;
}

void nudm_read_response(const struct auc_query *query, int status,
			const char *body, size_t len, struct auc_vector *vector,
			struct error *why)
{
	json_t *root = json_read(body, len);
	const char *cause;

	*vector = (struct auc_vector){ .method = query->method };
	if (status != 200) {
		cause = text_in(root, "cause");
		error_set(why, "the UDM answered with status %d%s%.64s", status,
			  *cause ? ", " : "", cause);
		auc_refuse(vector, status_of(query, cause), why->text);
	} else if (read_vector(root, query, vector, why)) {
		error_prefix(why, "the UDM's answer is of no use");
		auc_refuse(vector, AUC_UNAVAILABLE, why->text);
	}
	json_decref(root);
}
