// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdio.h>
#include <stdlib.h>

#include "kernel/notes.h"
#include "kernel/record.h"
#include "lib/sim/host.h"

static void ring(struct timer *timer)
{
	timers_run(&container_of(timer, struct sim_host, alarm)->timers);
}

static void timers_changed(struct timers *timers)
{
	struct sim_host *host = container_of(timers, struct sim_host, timers);

	if (timers->first)
		timer_start(&sim.timers, &host->alarm,
			    timers_next(timers) - sim.now, ring);
	else
		timer_stop(&sim.timers, &host->alarm);
}

static void host_init(struct sim_host *host, enum best_role role,
		      struct address address)
{
	sim_module_init(&host->module, role, address);
	host->timers = (struct timers){ sim_now, timers_changed, NULL };
	host->rt.kernel = &host->module.kernel;
	host->rt.timers = &host->timers;
	host->rt.random = sim_random_octets;
	sim_random_octets(host->rt.wrap_key, WRAP_KEY_LEN);
}

static void host_exit(struct sim_host *host)
{
	sim_host_stop(host, SIM_POWER_CUT);
	sim_module_exit(&host->module);
	free(host->saved);
}

static void open_keys(struct sim_host *host, struct kernel_session *state)
{
	unsigned int i;

	for (i = 0; i < state->key_count; i++)
		sim_check(!note_open_key(&host->rt, &state->keys[i], NULL),
			  "a key's note does not open");
}

/* Returns how many sessions were kept. */
static unsigned int adopt_all(struct sim_host *host, kernel_session_fn *adopt)
{
	struct kernel *kernel = host->rt.kernel;
	struct sim_session *session, *next;
	struct kernel_session state;

	for (session = host->module.sessions; session; session = next) {
		next = session->next;
		kernel->ops->session_get(kernel, session->info.handle, &state);
		open_keys(host, &state);
		if (adopt(host->machine, &state))
			kernel->ops->session_del(kernel, state.handle, false);
	}
	return sim_session_count(&host->module);
}

static void save(struct sim_host *host)
{
	struct writer writer = {
		.size = (size_t)RECORD_MAX * sim_session_count(&host->module),
	};
	struct kernel *kernel = host->rt.kernel;
	const struct sim_session *session;
	struct kernel_session state;

	writer.octets = sim_alloc(writer.size + 1);
	for (session = host->module.sessions; session;
	     session = session->next) {
		kernel->ops->session_get(kernel, session->info.handle, &state);
		if (state.state <= BEST_STATE_LIVE)
			record_write(&writer, &state);
	}
	sim_check(!writer.failed, "cannot save the sessions");
	host->saved = writer.octets;
	host->saved_len = writer.len;
	host->saved_at = sim.now;
}

static void restore(struct sim_host *host)
{
	struct reader reader = READER(host->saved, host->saved_len);
	struct kernel *kernel = host->rt.kernel;
	struct kernel_session state;

	host->restoring = true;
	while (reader.left) {
		record_read(&reader, &state, sim.now - host->saved_at);
		sim_check(!reader.failed, "cannot read a saved session");
		state.role = host->module.role;
		open_keys(host, &state);
		kernel->ops->session_new(kernel, &state);
	}
	host->restoring = false;
	free(host->saved);
	host->saved = NULL;
	host->saved_len = 0;
}

static void trace(const struct sim_host *host, const char *what)
{
	char name[ADDRESS_TEXT_SIZE];

	sim_trace("%s %s", address_format(name, &host->module.port.address.sa),
		  what);
}

void sim_host_start(struct sim_host *host)
{
	if (host->machine)
		return;
	trace(host, "starts");
	restore(host);
	host->begin(host);
}

void sim_host_stop(struct sim_host *host, enum sim_stop how)
{
	static const char *const words[] = { "loses its daemon", "reboots",
					     "loses power" };

	if (!host->machine && how != SIM_POWER_CUT)
		return;
	trace(host, words[how]);
	sim_module_attach(&host->module, NULL, NULL);
	if (host->machine)
		host->end(host);
	host->machine = NULL;
	sim_check(!host->timers.first, "a timer outlives its state machine");
	if (how == SIM_KILL)
		return;
	if (how == SIM_REBOOT)
		save(host);
	host->module.running = false;
	sim_module_flush(&host->module);
}

static void begin_hse(struct sim_host *host)
{
	struct sim_hse *hse = container_of(host, struct sim_hse, host);

	host->module.settings = hse->config->common.kernel;
	host->machine = hse_new(&host->rt, hse->config, &hse->home.directory,
				&hse->home.auc);
	sim_check(host->machine, "out of memory");
	sim_module_attach(&host->module, &hse_handlers, host->machine);
	adopt_all(host, hse_adopt);
	hse_begin(host->machine);
	host->module.running = true;
}

static void end_hse(struct sim_host *host)
{
	struct auc *auc = &container_of(host, struct sim_hse, host)->home.auc;

	auc->ops->close(auc);
	hse_free(host->machine);
}

struct sim_hse *sim_hse_new(void)
{
	struct sim_hse *hse = sim_alloc(sizeof(*hse));

	host_init(&hse->host, BEST_ROLE_HSE, sim_address(1, BEST_PORT));
	hse->host.begin = begin_hse;
	hse->host.end = end_hse;
	hse->config = hse_config_new();
	sim_check(hse->config, "out of memory");
	identity_plmn_encode("001-01", hse->config->plmn);
	sim_home_init(&hse->home);
	return hse;
}

void sim_hse_add_service(struct sim_hse *hse, const char *name)
{
	struct hse_service *service =
		&hse->config->services[hse->config->service_count++];

	snprintf(service->name, sizeof(service->name), "%s", name);
	service->enabled = true;
}

void sim_hse_free(struct sim_hse *hse)
{
	host_exit(&hse->host);
	hse_config_free(hse->config);
	free(hse);
}

static void serve(void *module)
{
	((struct sim_module *)module)->running = true;
}

static void begin_ue(struct sim_host *host)
{
	struct sim_ue *ue = container_of(host, struct sim_ue, host);
	struct ue_psk *psk = &ue->config->psk;

	memcpy(psk->id, ue->subscriber.psk_id, sizeof(psk->id));
	memcpy(psk->key, ue->subscriber.psk, sizeof(psk->key));
	psk->key_len = psk->id[0] ? sizeof(psk->key) : 0;
	host->module.settings = ue->config->common.kernel;
	host->machine = ue_new(&host->rt, ue->config, &ue->card.usim);
	sim_check(host->machine, "out of memory");
	sim_module_attach(&host->module, &ue_handlers, host->machine);
	if (adopt_all(host, ue_adopt))
		ue_check_card(host->machine, serve, &host->module);
	else
		serve(&host->module);
}

static void end_ue(struct sim_host *host)
{
	struct sim_ue *ue = container_of(host, struct sim_ue, host);

	ue_free(host->machine);
	sim_check(!timer_running(&ue->card.timer),
		  "the card works for a state machine that is gone");
}

struct sim_ue *sim_ue_new(struct sim_hse *hse, uint8_t number)
{
	struct sim_ue *ue = sim_alloc(sizeof(*ue));
	struct sim_subscriber *subscriber = &ue->subscriber;

	host_init(&ue->host, BEST_ROLE_UE, sim_address(10 + number, 1024));
	ue->host.begin = begin_ue;
	ue->host.end = end_ue;
	ue->config = ue_config_new();
	sim_check(ue->config, "out of memory");
	ue->config->hse = hse->host.module.port.address;
	ue->host.module.hse = ue->config->hse;

	snprintf(subscriber->imsi, IMSI_SIZE, "001010000000%03u", number);
	sim_random_octets(subscriber->secret.k, AKA_K_MAX);
	sim_random_octets(subscriber->secret.opc, AKA_OP_MAX);
	sim_random_octets(subscriber->psk, PSK_KEY_MAX);
	subscriber->next = hse->home.subscribers;
	hse->home.subscribers = subscriber;
	sim_card_init(&ue->card, subscriber);
	return ue;
}

void sim_ue_free(struct sim_ue *ue)
{
	host_exit(&ue->host);
	ue_config_free(ue->config);
	free(ue);
}
