/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A model of one endpoint of the module. Frames, counters and windows are the
 * module's own code; the rest follows kmod/ by hand. It has no access rules, no
 * limit on Rejects and no queue for sleeping UEs.
 */
#ifndef BEST_SELFTESTS_SIM_MODULE_H
#define BEST_SELFTESTS_SIM_MODULE_H

#include "kernel/client.h"
#include "kmod/channel.h"
#include "lib/sim/world.h"

#define SIM_SOCKETS_MAX 4

/* A UE's connected socket, which its application opens again after a reboot. */
struct sim_socket {
	struct kernel_connect asked; /* It has a request while it waits. */
	struct sim_session *sender;
	int error; /* The last that it was told of. */
};

struct sim_session {
	struct sim_session *next; /* In order of handle. */
	struct sim_module *module;
	struct sim_socket *socket; /* On a UE, unless no socket has it. */
	struct best_channel channel;
	/* All but the keys, the planes and the times. */
	struct kernel_session info;
	int64_t born, last_rx, last_tx;
};

/* Each may be NULL. */
struct sim_observer {
	void (*data)(struct sim_session *session, const uint8_t *data,
		     size_t len);
	/* A session was added, or a frame has verified. */
	void (*changed)(struct sim_session *session, bool added);
	/* Its agent is about to close or delete it. */
	void (*ending)(struct sim_session *session);
};

struct sim_module {
	struct kernel kernel;
	struct sim_port port;
	enum best_role role;
	struct address hse; /* On a UE. */
	struct kernel_settings settings;
	struct sim_observer observer;
	struct best_aes *aes;
	bool running;

	struct sim_session *sessions;
	struct sim_socket sockets[SIM_SOCKETS_MAX];
	unsigned int socket_count;
	uint32_t last_request;

	/* The agent hears of things in order, but not at once. */
	const struct kernel_handlers *handlers;
	void *machine;
	struct sim_span latency;
	STAILQ_HEAD(, sim_notice) notices;
	struct timer wake;
};

void sim_module_init(struct sim_module *module, enum best_role role,
		     struct address address);
void sim_module_exit(struct sim_module *module);

/* With no @handlers the agent is gone, and so is all that it has not read. */
void sim_module_attach(struct sim_module *module,
		       const struct kernel_handlers *handlers, void *machine);
void sim_module_flush(struct sim_module *module);

struct sim_socket *sim_socket_open(struct sim_module *module,
				   const char *service,
				   enum best_confidentiality confidentiality);

/* Without a session, this asks for one and returns -EAGAIN. */
int sim_socket_send(struct sim_module *module, struct sim_socket *socket,
		    const void *data, size_t len);

/* As a server's sendto(). @handle may be 0. */
int sim_server_send(struct sim_module *module, const char *service,
		    const char *peer, uint32_t handle, const void *data,
		    size_t len);

/* Returns whether an agent is there to hear it. */
bool sim_session_event(struct sim_session *session, enum best_event event,
		       uint8_t key_id);

struct sim_session *sim_session_by_handle(const struct sim_module *module,
					  uint32_t handle);
struct sim_session *sim_session_by_id(const struct sim_module *module,
				      const struct session_id *id);
unsigned int sim_session_count(const struct sim_module *module);

/* The rest is between the model's two files. */
extern const struct kernel_ops sim_kernel_ops;

struct best_header sim_header(const struct kernel_message *message);
int sim_session_send(struct sim_session *session, bool user,
		     const struct kernel_message *message);
int sim_send_unprotected(struct sim_module *module,
			 const struct kernel_message *message);

#endif
