/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The user plane of a UE-to-EAS session, and its keys. */
#ifndef BEST_EAS_SESSION_H
#define BEST_EAS_SESSION_H

#include "eas/internal.h"

struct eas_key {
	struct seen_key *seen;
	uint32_t retire_at; /* In seconds; 0 until the UE has moved on. */
	uint8_t id;
};

struct eas_session {
	struct eas *eas;
	struct table_node by_handle, by_id;
	uint32_t handle;
	struct session_id id;
	const struct eas_service *service;
	char imsi[IMSI_SIZE];
	struct suite suite;
	uint8_t agreement;
	bool has_enterprise_key;
	uint32_t enterprise_key;
	uint8_t relay_key[BEST_KEY_LEN];

	bool live;
	struct timer timer; /* For the pending time-out, then the idle one. */
	uint8_t tx_key, key_count;
	struct eas_key keys[BEST_KEY_ID_MAX]; /* Oldest first. */
	struct timer retire;
};

struct eas_session *eas_session_by_handle(struct eas *eas, uint32_t handle);
struct eas_session *eas_session_by_id(struct eas *eas,
				      const struct session_id *id);

/* These two take the HSE's message. They return 0, or a status and @err. */
int eas_session_start(struct eas *eas, const struct eas_service *service,
		      const struct annexb_message *request, struct error *err);
int eas_session_change_key(struct eas_session *session,
			   const struct annexb_message *change,
			   struct error *err);

/* A frame has verified under the key, here or at the HSE. */
void eas_session_key_used(struct eas_session *session, uint8_t key_id);

/* Moves it to the EAS's new configuration, which may end it. */
void eas_session_review(struct eas_session *session);
void eas_session_watch_idle(struct eas_session *session);

/* Sends a KeyRefresh or a SessionTerminate. */
void eas_session_ask_hse(struct eas_session *session, enum annexb_type type);

/* All three free it. The first tells the HSE, and the last not even the kernel. */
void eas_session_terminate(struct eas_session *session, const char *why);
void eas_session_delete(struct eas_session *session, const char *why);
void eas_session_free(struct eas_session *session);

#endif
