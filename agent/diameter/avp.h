/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The AVPs that we know, and how to read and write them. */
#ifndef BEST_DIAMETER_AVP_H
#define BEST_DIAMETER_AVP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct avp;

#define VENDOR_3GPP 10415

/* Each has a row in the table in avp.c. */
enum avp_id {
	AVP_USER_NAME,
	AVP_AUTH_APPLICATION_ID,
	AVP_VENDOR_APPLICATION_ID,
	AVP_ORIGIN_HOST,
	AVP_VENDOR_ID,
	AVP_RESULT_CODE,
	AVP_AUTH_SESSION_STATE,
	AVP_FAILED_AVP,
	AVP_ERROR_MESSAGE,
	AVP_ROUTE_RECORD,
	AVP_DESTINATION_REALM,
	AVP_DESTINATION_HOST,
	AVP_EXPERIMENTAL_RESULT,
	AVP_EXPERIMENTAL_RESULT_CODE,
	AVP_GBA_USER_SEC_SETTINGS,
	AVP_TRANSACTION_ID,
	AVP_NAF_ID,
	AVP_GAA_SERVICE_ID,
	AVP_KEY_EXPIRY_TIME,
	AVP_ME_KEY_MATERIAL,
	AVP_UICC_KEY_MATERIAL,
	AVP_GBA_U_AWARENESS,
	AVP_BOOTSTRAP_CREATION_TIME,
	AVP_GUSS_TIMESTAMP,
	AVP_GBA_TYPE,
	AVP_UE_ID,
	AVP_UE_ID_TYPE,
	AVP_UICC_APP_LABEL,
	AVP_UICC_ME,
	AVP_REQUESTED_KEY_LIFETIME,
	AVP_PRIVATE_IDENTITY_REQUEST,
	AVP_GBA_PUSH_INFO,
	AVP_NAF_SA_ID,
	AVP_SECURITY_FEATURE_REQUEST,
	AVP_SECURITY_FEATURE_RESPONSE,
	AVP_PUBLIC_IDENTITY,
	AVP_SIP_NUMBER_AUTH_ITEMS,
	AVP_SIP_AUTHENTICATION_SCHEME,
	AVP_SIP_AUTHENTICATE,
	AVP_SIP_AUTHORIZATION,
	AVP_SIP_AUTH_DATA_ITEM,
	AVP_SIP_ITEM_NUMBER,
	AVP_CONFIDENTIALITY_KEY,
	AVP_INTEGRITY_KEY,
	AVP_SUPPORTED_FEATURES,
	AVP_FEATURE_LIST_ID,
	AVP_FEATURE_LIST,
	AVP_VISITED_PLMN_ID,
	AVP_REQUESTED_EUTRAN,
	AVP_REQUESTED_UTRAN,
	AVP_NUMBER_OF_VECTORS,
	AVP_RESYNCHRONIZATION_INFO,
	AVP_IMMEDIATE_RESPONSE,
	AVP_AUTHENTICATION_INFO,
	AVP_EUTRAN_VECTOR,
	AVP_UTRAN_VECTOR,
	AVP_GERAN_VECTOR,
	AVP_ITEM_NUMBER,
	AVP_RAND,
	AVP_XRES,
	AVP_AUTN,
	AVP_KASME,
	AVP_KC,
	AVP_SRES,
	AVP_ID_COUNT,
};

/* Appends to a message or group. A failure sets *@failed for good. */
struct avp_writer {
	void *parent;
	bool *failed;
};

void avp_put(struct avp_writer to, enum avp_id id, const void *data,
	     size_t len);
void avp_put_text(struct avp_writer to, enum avp_id id, const char *text);
void avp_put_u32(struct avp_writer to, enum avp_id id, uint32_t value);
/* In seconds since 1970, from 1968 to 2104: RFC 6733 4.3.1. */
void avp_put_time(struct avp_writer to, enum avp_id id, int64_t seconds);
struct avp_writer avp_put_group(struct avp_writer to, enum avp_id id);
/* With an empty or zero value, as Failed-AVP wants it. */
void avp_put_blank(struct avp_writer to, enum avp_id id);

/* A @parent is a message or a group, and may be NULL. */
struct avp *avp_find(void *parent, enum avp_id id);
struct avp *avp_find_next(struct avp *avp, enum avp_id id);

/* These read the first such AVP. The length is -1 unless it is in range. */
int avp_get(void *parent, enum avp_id id, void *out, size_t min, size_t max);
bool avp_get_text(void *parent, enum avp_id id, char *text, size_t size);
bool avp_get_u32(void *parent, enum avp_id id, uint32_t *value);
bool avp_get_time(void *parent, enum avp_id id, int64_t *seconds);

/* As avp_get_text(), for an AVP that has been found. It may be NULL. */
bool avp_text(struct avp *avp, char *text, size_t size);

/* NULL for one of the base protocol. */
const char *avp_name(enum avp_id id);

/* For the node: fills the dictionary. Returns 0 or a positive errno. */
int avp_define_all(void);
/* Wipes the values in a message, and frees it. */
void avp_free_message(void *message);

#endif
