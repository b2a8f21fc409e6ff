// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "diameter/avp.h"

#include "diameter/library.h"

#define BASE(code)               \
	{                        \
		code, NULL, 0, 0 \
	}
#define MUST (AVP_FLAG_VENDOR | AVP_FLAG_MANDATORY)
#define OCTETS AVP_TYPE_OCTETSTRING
#define U32 AVP_TYPE_UNSIGNED32
#define GROUP AVP_TYPE_GROUPED

#define NTP_1970 2208988800LL
#define NTP_ERA (1LL << 32)

/*
 * Those with a name are 3GPP's: TS 29.230 7.1. Some are here only
 * because a message with an unknown mandatory AVP is refused.
 */
static const struct {
	avp_code_t code;
	const char *name;
	enum dict_avp_basetype type;
	uint8_t flags;
} table[AVP_ID_COUNT] = {
	[AVP_USER_NAME] = BASE(1),
	[AVP_AUTH_APPLICATION_ID] = BASE(258),
	[AVP_VENDOR_APPLICATION_ID] = BASE(260),
	[AVP_ORIGIN_HOST] = BASE(264),
	[AVP_VENDOR_ID] = BASE(266),
	[AVP_RESULT_CODE] = BASE(268),
	[AVP_AUTH_SESSION_STATE] = BASE(277),
	[AVP_FAILED_AVP] = BASE(279),
	[AVP_ERROR_MESSAGE] = BASE(281),
	[AVP_ROUTE_RECORD] = BASE(282),
	[AVP_DESTINATION_REALM] = BASE(283),
	[AVP_DESTINATION_HOST] = BASE(293),
	[AVP_EXPERIMENTAL_RESULT] = BASE(297),
	[AVP_EXPERIMENTAL_RESULT_CODE] = BASE(298),
	[AVP_GBA_USER_SEC_SETTINGS] = { 400, "GBA-UserSecSettings", OCTETS,
					MUST },
	[AVP_TRANSACTION_ID] = { 401, "Transaction-Identifier", OCTETS, MUST },
	[AVP_NAF_ID] = { 402, "NAF-Id", OCTETS, MUST },
	[AVP_GAA_SERVICE_ID] = { 403, "GAA-Service-Identifier", OCTETS, MUST },
	[AVP_KEY_EXPIRY_TIME] = { 404, "Key-ExpiryTime", OCTETS, MUST },
	[AVP_ME_KEY_MATERIAL] = { 405, "ME-Key-Material", OCTETS, MUST },
	[AVP_UICC_KEY_MATERIAL] = { 406, "UICC-Key-Material", OCTETS, MUST },
	[AVP_GBA_U_AWARENESS] = { 407, "GBA_U-Awareness-Indicator", U32, MUST },
	[AVP_BOOTSTRAP_CREATION_TIME] = { 408, "BootstrapInfoCreationTime",
					  OCTETS, MUST },
	[AVP_GUSS_TIMESTAMP] = { 409, "GUSS-Timestamp", OCTETS, MUST },
	[AVP_GBA_TYPE] = { 410, "GBA-Type", U32, MUST },
	[AVP_UE_ID] = { 411, "UE-Id", OCTETS, MUST },
	[AVP_UE_ID_TYPE] = { 412, "UE-Id-Type", U32, MUST },
	[AVP_UICC_APP_LABEL] = { 413, "UICC-App-Label", OCTETS, MUST },
	[AVP_UICC_ME] = { 414, "UICC-ME", U32, MUST },
	[AVP_REQUESTED_KEY_LIFETIME] = { 415, "Requested-Key-Lifetime", OCTETS,
					 MUST },
	[AVP_PRIVATE_IDENTITY_REQUEST] = { 416, "Private-Identity-Request", U32,
					   MUST },
	[AVP_GBA_PUSH_INFO] = { 417, "GBA-Push-Info", OCTETS, MUST },
	[AVP_NAF_SA_ID] = { 418, "NAF-SA-Identifier", OCTETS, MUST },
	[AVP_SECURITY_FEATURE_REQUEST] = { 419, "Security-Feature-Request",
					   OCTETS, MUST },
	[AVP_SECURITY_FEATURE_RESPONSE] = { 420, "Security-Feature-Response",
					    OCTETS, MUST },
	[AVP_PUBLIC_IDENTITY] = { 601, "Public-Identity", OCTETS, MUST },
	[AVP_SIP_NUMBER_AUTH_ITEMS] = { 607, "SIP-Number-Auth-Items", U32,
					MUST },
	[AVP_SIP_AUTHENTICATION_SCHEME] = { 608, "SIP-Authentication-Scheme",
					    OCTETS, MUST },
	[AVP_SIP_AUTHENTICATE] = { 609, "SIP-Authenticate", OCTETS, MUST },
	[AVP_SIP_AUTHORIZATION] = { 610, "SIP-Authorization", OCTETS, MUST },
	[AVP_SIP_AUTH_DATA_ITEM] = { 612, "SIP-Auth-Data-Item", GROUP, MUST },
	[AVP_SIP_ITEM_NUMBER] = { 613, "SIP-Item-Number", U32, MUST },
	[AVP_CONFIDENTIALITY_KEY] = { 625, "Confidentiality-Key", OCTETS,
				      MUST },
	[AVP_INTEGRITY_KEY] = { 626, "Integrity-Key", OCTETS, MUST },
	[AVP_SUPPORTED_FEATURES] = { 628, "Supported-Features", GROUP,
				     AVP_FLAG_VENDOR },
	[AVP_FEATURE_LIST_ID] = { 629, "Feature-List-ID", U32,
				  AVP_FLAG_VENDOR },
	[AVP_FEATURE_LIST] = { 630, "Feature-List", U32, AVP_FLAG_VENDOR },
	[AVP_VISITED_PLMN_ID] = { 1407, "Visited-PLMN-Id", OCTETS, MUST },
	[AVP_REQUESTED_EUTRAN] = { 1408, "Requested-EUTRAN-Authentication-Info",
				   GROUP, MUST },
	[AVP_REQUESTED_UTRAN] = { 1409,
				  "Requested-UTRAN-GERAN-Authentication-Info",
				  GROUP, MUST },
	[AVP_NUMBER_OF_VECTORS] = { 1410, "Number-Of-Requested-Vectors", U32,
				    MUST },
	[AVP_RESYNCHRONIZATION_INFO] = { 1411, "Re-Synchronization-Info",
					 OCTETS, MUST },
	[AVP_IMMEDIATE_RESPONSE] = { 1412, "Immediate-Response-Preferred", U32,
				     MUST },
	[AVP_AUTHENTICATION_INFO] = { 1413, "Authentication-Info", GROUP,
				      MUST },
	[AVP_EUTRAN_VECTOR] = { 1414, "E-UTRAN-Vector", GROUP, MUST },
	[AVP_UTRAN_VECTOR] = { 1415, "UTRAN-Vector", GROUP, MUST },
	[AVP_GERAN_VECTOR] = { 1416, "GERAN-Vector", GROUP, MUST },
	[AVP_ITEM_NUMBER] = { 1419, "Item-Number", U32, MUST },
	[AVP_RAND] = { 1447, "RAND", OCTETS, MUST },
	[AVP_XRES] = { 1448, "XRES", OCTETS, MUST },
	[AVP_AUTN] = { 1449, "AUTN", OCTETS, MUST },
	[AVP_KASME] = { 1450, "KASME", OCTETS, MUST },
	[AVP_KC] = { 1453, "Kc", OCTETS, MUST },
	[AVP_SRES] = { 1454, "SRES", OCTETS, MUST },
};

static struct dict_object *models[AVP_ID_COUNT];

static vendor_id_t vendor_of(enum avp_id id)
{
	return table[id].name ? VENDOR_3GPP : 0;
}

int avp_define_all(void)
{
	struct dict_vendor_data vendor = { VENDOR_3GPP, "3GPP" };
	struct dictionary *dict = fd_g_config->cnf_dict;
	int ret = fd_dict_new(dict, DICT_VENDOR, &vendor, NULL, NULL);

	for (int id = 0; !ret && id < AVP_ID_COUNT; id++) {
		struct dict_avp_data data = {
			.avp_code = table[id].code,
			.avp_vendor = vendor_of(id),
			.avp_name = (char *)table[id].name,
			.avp_flag_mask = AVP_FLAG_VENDOR,
			.avp_flag_val = table[id].flags,
			.avp_basetype = table[id].type,
		};

		if (table[id].name)
			ret = fd_dict_new(dict, DICT_AVP, &data, NULL,
					  &models[id]);
		else
			ret = fd_dict_search(dict, DICT_AVP, AVP_BY_CODE,
					     &data.avp_code, &models[id],
					     ENOENT);
	}
	return ret;
}

static struct avp *put(struct avp_writer to, enum avp_id id,
		       union avp_value *value)
{
	struct avp *avp = NULL;

	if (!*to.failed && !fd_msg_avp_new(models[id], 0, &avp) &&
	    !(value && fd_msg_avp_setvalue(avp, value)) &&
	    !fd_msg_avp_add(to.parent, MSG_BRW_LAST_CHILD, avp))
		return avp;
	if (avp)
		fd_msg_free(avp);
	*to.failed = true;
	return NULL;
}

void avp_put(struct avp_writer to, enum avp_id id, const void *data, size_t len)
{
	put(to, id, &(union avp_value){ .os = { (uint8_t *)data, len } });
}

void avp_put_text(struct avp_writer to, enum avp_id id, const char *text)
{
	avp_put(to, id, text, strlen(text));
}

void avp_put_u32(struct avp_writer to, enum avp_id id, uint32_t value)
{
	put(to, id, &(union avp_value){ .u32 = value });
}

void avp_put_time(struct avp_writer to, enum avp_id id, int64_t seconds)
{
	uint32_t ntp = htonl((uint32_t)(seconds + NTP_1970));

	avp_put(to, id, &ntp, sizeof(ntp));
}

struct avp_writer avp_put_group(struct avp_writer to, enum avp_id id)
{
	return (struct avp_writer){ put(to, id, NULL), to.failed };
}

static enum dict_avp_basetype type_of(struct dict_object *model)
{
	struct dict_avp_data data;

	return fd_dict_getval(model, &data) ? GROUP : data.avp_basetype;
}

void avp_put_blank(struct avp_writer to, enum avp_id id)
{
	if (type_of(models[id]) == GROUP)
		avp_put_group(to, id);
	else if (type_of(models[id]) == OCTETS)
		avp_put(to, id, "", 0);
	else
		avp_put_u32(to, id, 0);
}

static struct avp *step(void *from, enum msg_brw_dir direction)
{
	struct avp *avp = NULL;

	if (from && fd_msg_browse(from, direction, &avp, NULL))
		return NULL;
	return avp;
}

static struct avp *search(struct avp *avp, enum avp_id id)
{
	struct avp_hdr *header;

	for (; avp; avp = step(avp, MSG_BRW_NEXT)) {
		if (!fd_msg_avp_hdr(avp, &header) &&
		    header->avp_code == table[id].code &&
		    header->avp_vendor == vendor_of(id))
			break;
	}
	return avp;
}

struct avp *avp_find(void *parent, enum avp_id id)
{
	return search(step(parent, MSG_BRW_FIRST_CHILD), id);
}

struct avp *avp_find_next(struct avp *avp, enum avp_id id)
{
	return search(step(avp, MSG_BRW_NEXT), id);
}

/* Hooks see a message before it is parsed, and an error may be half parsed. */
static const union avp_value *value_of(struct avp *avp)
{
	struct avp_hdr *header;
	struct fd_pei ignored;

	if (!avp || fd_msg_avp_hdr(avp, &header))
		return NULL;
	if (!header->avp_value)
		fd_msg_parse_dict(avp, fd_g_config->cnf_dict, &ignored);
	return header->avp_value;
}

int avp_get(void *parent, enum avp_id id, void *out, size_t min, size_t max)
{
	const union avp_value *value = value_of(avp_find(parent, id));

	if (!value || value->os.len < min || value->os.len > max)
		return -1;
	if (value->os.len)
		memcpy(out, value->os.data, value->os.len);
	return (int)value->os.len;
}

bool avp_text(struct avp *avp, char *text, size_t size)
{
	const union avp_value *value = value_of(avp);
	size_t len = value && value->os.len < size ? value->os.len : 0;

	if (len && memchr(value->os.data, 0, len))
		len = 0;
	if (len)
		memcpy(text, value->os.data, len);
	text[len] = '\0';
	return len;
}

bool avp_get_text(void *parent, enum avp_id id, char *text, size_t size)
{
	return avp_text(avp_find(parent, id), text, size);
}

bool avp_get_time(void *parent, enum avp_id id, int64_t *seconds)
{
	uint32_t ntp;

	if (avp_get(parent, id, &ntp, sizeof(ntp), sizeof(ntp)) < 0)
		return false;
	ntp = ntohl(ntp);
	*seconds = ntp + (ntp >> 31 ? 0 : NTP_ERA) - NTP_1970;
	return true;
}

const char *avp_name(enum avp_id id)
{
	return table[id].name;
}

bool avp_get_u32(void *parent, enum avp_id id, uint32_t *value)
{
	const union avp_value *found = value_of(avp_find(parent, id));

	if (found)
		*value = found->u32;
	return found;
}

void avp_free_message(void *message)
{
	struct avp *avp = message ? step(message, MSG_BRW_FIRST_CHILD) : NULL;
	struct dict_object *model;
	struct avp_hdr *header;

	for (; avp; avp = step(avp, MSG_BRW_WALK)) {
		if (!fd_msg_avp_hdr(avp, &header) && header->avp_value &&
		    !fd_msg_model(avp, &model) && model &&
		    type_of(model) == OCTETS && header->avp_value->os.len)
			explicit_bzero(header->avp_value->os.data,
				       header->avp_value->os.len);
	}
	if (message)
		fd_msg_free(message);
}
