/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The XML messages between an HSE and an EAS: TS 33.163 Annex B.
 * docs/annex-b.xsd is their schema.
 */
#ifndef BEST_ANNEXB_MESSAGE_H
#define BEST_ANNEXB_MESSAGE_H

#include "base/xml.h"
#include "kernel/notes.h"

#define ANNEXB_NAMESPACE "urn:x-best:annex-b:1"
#define ANNEXB_REGISTRATION_LEN 16
#define ANNEXB_EVENTS_MAX 128 /* In one message. */

enum annexb_type {
	ANNEXB_REGISTER,
	ANNEXB_REGISTERED,
	ANNEXB_SESSION_REQUEST,
	ANNEXB_KEY_CHANGE,
	ANNEXB_KEY_OFFER,
	ANNEXB_SESSION_START,
	ANNEXB_KEY_REQUEST,
	ANNEXB_KEY,
	ANNEXB_REFRESH,
	ANNEXB_TERMINATE,
	ANNEXB_REJECT,
	ANNEXB_DEVICE,
	ANNEXB_DEVICE_STATUS,
	ANNEXB_ERROR,

	/* These two come only inside an Events element. */
	ANNEXB_KEY_USED,
	ANNEXB_ENDED,
};

/* Each type has some of these fields. Wipe it if it has a key. */
struct annexb_message {
	enum annexb_type type;
	char service[BEST_SERVICE_SIZE];
	uint64_t instance; /* 0 if there is none. */
	uint8_t registration[ANNEXB_REGISTRATION_LEN];
	struct session_id session;
	char imsi[IMSI_SIZE];
	char peer[BEST_PEER_SIZE];
	uint8_t key_id, current_key;
	struct eas_psk psk;
	uint8_t relay_key[BEST_KEY_LEN];
	uint8_t agreement;
	struct suite suite;
	bool data_push;
	bool has_enterprise_key;
	uint32_t enterprise_key;
	uint8_t reason;
	bool enabled, operator_enabled;
	char text[512];
};

/* @types has bit n for each type n that is acceptable. */
int annexb_parse(struct annexb_message *message, unsigned int types,
		 const char *text, size_t len, struct error *err);

/* Fills in at most ANNEXB_EVENTS_MAX @events and returns their number, or -1. */
int annexb_parse_events(struct annexb_message *events, const char *text,
			size_t len, struct error *err);

/* Writes a document, or an event between the next call and xml_end(). */
void annexb_write(struct xml_writer *writer,
		  const struct annexb_message *message);
void annexb_begin_events(struct xml_writer *writer);

#endif
