/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the HSE keeps for each service that has an EAS, and sends to that EAS. */
#ifndef BEST_HSE_EAS_LINK_H
#define BEST_HSE_EAS_LINK_H

#include <sys/queue.h>

#include "annexb/transport.h"
#include "hse/enterprise.h"

#define EAS_REGISTRATIONS_MAX 16

struct eas_interface {
	struct enterprise enterprise;
	struct event_base *base;
	struct hse *hse;
	const struct hse_config *config;
	struct directory *subscribers;
	struct barred *barred;
	struct http_server *server;
	LIST_HEAD(, eas_link) links;
};

struct eas_registration {
	uint8_t id[ANNEXB_REGISTRATION_LEN];
	uint64_t instance; /* 0 if it takes no sessions. */
	uint64_t last_used; /* 0 if this place is free. */
};

struct eas_notice {
	struct session_id id;
	uint8_t key_id; /* 0 if the session has ended. */
};

struct eas_link {
	LIST_ENTRY(eas_link) node;
	struct eas_interface *interface;

	/* NULL once a reload has replaced it, and it only finishes its work. */
	const struct hse_service *service;
	char name[BEST_SERVICE_SIZE];

	struct eas_registration registrations[EAS_REGISTRATIONS_MAX];
	uint64_t instance; /* Of all the service's sessions; 0 if unknown. */
	uint64_t sweeps_paid_at, refreshes_paid_at;
	bool deregistered;

	struct http_client *client; /* NULL if the EAS only fetches. */
	struct event *wake;
	LIST_HEAD(, eas_push) pushes;
	struct eas_notice *notices; /* A ring. */
	size_t first, count, sending;
	bool failing;
};

struct eas_link *eas_link_new(struct eas_interface *interface,
			      const struct hse_config *config,
			      const struct hse_service *service,
			      struct error *err);
struct eas_link *eas_link_find(struct eas_interface *interface,
			       const char *service);

/* It frees itself later. */
void eas_link_retire(struct eas_link *link);

/* Calls no callback. */
void eas_link_free(struct eas_link *link);

extern const struct enterprise_ops eas_link_ops;

/* Serves the EASs' requests. The argument is the struct eas_interface. */
http_server_fn eas_serve;

#endif
