// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The real state machines in one seeded world after another. Each world has its
 * own settings and its own choice of faults, and goes through a storm and then
 * a calm.
 *
 * BEST_SIM_SEED is the first world's seed and BEST_SIM_SESSIONS says when to
 * stop. A failure names its world's seed; run that with BEST_SIM_TRACE=1.
 */
#include <stdlib.h>

#include "hse/internal.h"
#include "lib/sim/forger.h"
#include "lib/sim/host.h"
#include "ue/session.h"
#include "vectors.h"

#define SESSIONS 10000
#define UES 3
#define SERVICES 2
#define FLOWS (UES * SERVICES)
#define DATAGRAMS_MAX 65536

#define STORM SECONDS(900)
#define RECOVERY SECONDS(300)
#define SETTLING SECONDS(3600)

enum fault {
	FAULT_REKEY,
	FAULT_RENEW,
	FAULT_REBIND,
	FAULT_RESYNC,
	FAULT_KILL,
	FAULT_REBOOT,
	FAULT_FORGE,
	FAULT_HICCUP,
	/* Only these may cost a socket its session. */
	FAULT_TERMINATE,
	FAULT_POWER_CUT,
	FAULTS,
};

/* An application on a UE, and the server that answers it. */
struct flow {
	struct sim_ue *ue;
	struct sim_socket *socket;
	uint32_t handle; /* As the server last saw it. */
	uint32_t answered; /* The highest datagram that has been. */
};

struct datagram {
	uint32_t number, answers, flow;
};

static const char *const services[SERVICES] = { "meters", "firmware" };

static struct {
	struct sim_hse *hse;
	struct sim_ue *ues[UES];
	struct flow flows[FLOWS];
	unsigned int faults;
	uint32_t datagrams;
	bool delivered[DATAGRAMS_MAX];
	bool sessions_may_end;
} world;

static struct {
	unsigned long worlds, sessions, delivered, resyncs, renewals, rekeyed;
	unsigned long faults[FAULTS];
	uint32_t ciphers, integrities, agreements;
} total;

static bool has(enum fault fault)
{
	return world.faults & 1U << fault;
}

static struct datagram new_datagram(const struct flow *flow, uint32_t answers)
{
	sim_check(++world.datagrams < DATAGRAMS_MAX, "too many datagrams");
	return (struct datagram){ world.datagrams, answers,
				  flow - world.flows };
}

static void send_up(struct flow *flow)
{
	struct datagram datagram = new_datagram(flow, 0);

	sim_socket_send(&flow->ue->host.module, flow->socket, &datagram,
			sizeof(datagram));
}

static void send_down(struct flow *flow, uint32_t answers)
{
	struct datagram datagram = new_datagram(flow, answers);

	sim_server_send(&world.hse->host.module, flow->socket->asked.service,
			flow->ue->subscriber.imsi, flow->handle, &datagram,
			sizeof(datagram));
}

static void on_data(struct sim_session *session, const uint8_t *data,
		    size_t len)
{
	struct datagram datagram;
	struct flow *flow;

	sim_check(len == sizeof(datagram), "a datagram has changed its length");
	memcpy(&datagram, data, len);
	sim_check(datagram.number <= world.datagrams && datagram.flow < FLOWS,
		  "a datagram that nobody sent was delivered");
	sim_check(!world.delivered[datagram.number],
		  "datagram %u was delivered twice", datagram.number);
	world.delivered[datagram.number] = true;
	total.delivered++;

	flow = &world.flows[datagram.flow];
	sim_check(!strcmp(session->info.service, flow->socket->asked.service) &&
			  (session->channel.network ?
				   !strcmp(session->info.peer,
					   flow->ue->subscriber.imsi) :
				   session->module == &flow->ue->host.module),
		  "a datagram was delivered under the wrong name");
	if (session->channel.network) {
		flow->handle = session->info.handle;
		send_down(flow, datagram.number);
	} else if (session->socket && datagram.answers > flow->answered) {
		flow->answered = datagram.answers;
	}
}

static struct flow *flow_of(const struct sim_session *session)
{
	struct flow *flow = world.flows;

	while (strcmp(session->info.service, flow->socket->asked.service) !=
		       0 ||
	       (session->module != &flow->ue->host.module &&
		strcmp(session->info.peer, flow->ue->subscriber.imsi) != 0))
		flow++;
	return flow;
}

/* Every UE offers everything, so the HSE's first choices must be the result. */
static void check_terms(const struct sim_session *session)
{
	const struct hse_config *config = world.hse->config;
	const struct preference *best = config->common.preferences;
	const struct kernel_session *info = &session->info;
	bool plain = flow_of(session)->socket->asked.confidentiality ==
		     BEST_CONFIDENTIALITY_NONE;
	struct suite suite = {
		plain ? BEST_CIPHER_EEA0 : best[ALGORITHM_CIPHER].numbers[0],
		best[ALGORITHM_INTEGRITY].numbers[0],
		config->mac_len,
		config->length_len,
	};

	sim_check(!memcmp(&info->suite, &suite, sizeof(suite)) &&
			  info->agreement ==
				  method_agreement(best[ALGORITHM_METHOD]
							   .numbers[0],
						   config->eap),
		  "session %u was downgraded", info->handle);
}

static void on_change(struct sim_session *session, bool added)
{
	struct sim_host *host = container_of(session->module, struct sim_host,
					     module);
	const struct kernel_session *info = &session->info;

	if (info->state == BEST_STATE_PENDING)
		return;
	check_terms(session);
	total.rekeyed += session->channel.tx_key > 1;
	if (!added || host->restoring)
		return;
	total.sessions++;
	total.renewals += !!info->replaces;
	total.ciphers |= 1U << info->suite.cipher;
	total.integrities |= 1U << info->suite.integrity;
	total.agreements |= 1U << info->agreement;
}

static void on_ending(struct sim_session *session)
{
	const struct sim_session *sender;

	if (world.sessions_may_end || session->info.state != BEST_STATE_LIVE)
		return;
	sender = flow_of(session)->socket->sender;
	sim_check(!sender || !session_id_equal(&sender->info.id,
					       &session->info.id),
		  "the %s ended session %u, which is in use, for no good cause",
		  session->channel.network ? "HSE" : "UE",
		  session->info.handle);
}

/* Lists all from @first to @last, beginning anywhere among them. */
static struct preference any_order(unsigned int first, unsigned int last)
{
	struct preference preference = { .count = last - first + 1 };
	unsigned int i, begin = sim_random(preference.count);

	for (i = 0; i < preference.count; i++)
		preference.numbers[i] = first + (begin + i) % preference.count;
	return preference;
}

static void configure_host(struct sim_host *host, struct settings *settings)
{
	struct preference *preferences = settings->preferences;

	preferences[ALGORITHM_CIPHER] = any_order(BEST_CIPHER_EEA1,
						  BEST_CIPHER_GEA4);
	preferences[ALGORITHM_CIPHER].count++; /* Which adds EEA0. */
	preferences[ALGORITHM_INTEGRITY] = any_order(BEST_INTEGRITY_EIA1,
						     BEST_INTEGRITY_UIA2);
	preferences[ALGORITHM_METHOD] = any_order(METHOD_UMTS, METHOD_PSK);
	settings->kernel.strict_order = sim_chance(10);
	if (sim_chance(25))
		settings->key_grace = sim_random(SECONDS(600));
	if (has(FAULT_REKEY) && sim_chance(25))
		settings->kernel.key_frames = 8 + sim_random(64);
	if (has(FAULT_REKEY) && sim_chance(25))
		settings->kernel.key_lifetime = SECONDS(20 + sim_random(200));
	host->module.latency.most = sim_chance(20) ? 2000 : 5;
	host->module.observer = (struct sim_observer){ on_data, on_change,
						       on_ending };
}

static void make_hse(void)
{
	struct sim_hse *hse = sim_hse_new();
	struct hse_config *config = hse->config;
	const struct algorithm *integrity;
	unsigned int i;

	world.hse = hse;
	configure_host(&hse->host, &config->common);
	for (i = 0; i < SERVICES; i++)
		sim_hse_add_service(hse, services[i]);
	integrity =
		algorithm_get(ALGORITHM_INTEGRITY,
			      config->common.preferences[ALGORITHM_INTEGRITY]
				      .numbers[0]);
	config->mac_len = 4 + 4 * sim_random(integrity->mac_max / 4);
	config->length_len = sim_random(5);
	config->eap = sim_chance(50);
	config->confirm = sim_chance(50);
	config->ue_rekey = sim_chance(85);
	config->has_id = sim_chance(50);
	sim_random_octets(config->id, sizeof(config->id));
	if (sim_chance(25))
		config->ue_rekey_interval = 0;
	if (sim_chance(15))
		config->max_pending = FLOWS;
	if (sim_chance(10)) {
		config->suci_key_count = 1;
		config->suci_keys[0].id = 1;
		assert_false(ecies_key_generate(ECIES_PROFILE_A + sim_random(2),
						&config->suci_keys[0].key));
	}
	hse->home.delay.most = sim_chance(20) ? 4000 : 20;
	hse->home.failures = has(FAULT_HICCUP) ? 5 : 0;
	sim_host_start(&hse->host);
}

static void make_ue(unsigned int number)
{
	const struct ecies_key *key = world.hse->config->suci_keys[0].key;
	struct sim_ue *ue = sim_ue_new(world.hse, number);
	struct suci_home *home = &ue->card.home;
	unsigned int i;

	world.ues[number] = ue;
	configure_host(&ue->host, &ue->config->common);
	strcpy(ue->subscriber.psk_id, ue->subscriber.imsi);
	if (sim_chance(20))
		ue->subscriber.secret.algorithm = AKA_TUAK;
	ue->card.delay.most = sim_chance(30) ? 4000 : 100;
	ue->card.failures = has(FAULT_HICCUP) ? 5 : 0;
	ue->card.conceals = sim_chance(50);
	if (key) {
		home->scheme = ecies_key_profile(key);
		home->key_id = 1;
		home->public_key_len = ecies_public_len(home->scheme);
		memcpy(home->public_key, ecies_key_public(key),
		       home->public_key_len);
	}
	for (i = 0; i < SERVICES; i++)
		world.flows[number * SERVICES + i] = (struct flow){
			.ue = ue,
			.socket = sim_socket_open(&ue->host.module, services[i],
						  sim_random(3)),
		};
	sim_host_start(&ue->host);
}

static struct sim_session *any_session(struct sim_host *host)
{
	struct sim_session *session = host->module.sessions;
	unsigned int i = sim_random(sim_session_count(&host->module) + 1);

	while (session && i-- > 1)
		session = session->next;
	return session;
}

/* Receivers accept any jump, so this stands for all the frames in between. */
static void wear_counter(struct sim_session *session, uint32_t renew_at)
{
	const uint32_t edges[] = { 0x100, 0x10000, 0x1000000, renew_at,
				   renew_at };
	uint32_t *last = &session->channel.planes[sim_chance(80)].tx_last;
	uint32_t next = edges[sim_random(ARRAY_SIZE(edges))] - 2;

	if (*last < next)
		*last = next;
}

static void inflict(enum fault fault)
{
	struct sim_ue *ue = world.ues[sim_random(UES)];
	struct sim_host *host = sim_chance(30) ? &world.hse->host : &ue->host;
	struct sim_session *session = any_session(host);
	struct sqn_array *sqns = &ue->card.sqns;

	if (fault == FAULT_REKEY && session)
		sim_session_event(session, BEST_EVENT_REKEY, 0);
	else if (fault == FAULT_TERMINATE && session)
		sim_session_event(session, BEST_EVENT_TERMINATE, 0);
	else if (fault == FAULT_RENEW && session)
		wear_counter(session, ue->config->common.kernel.renew_at);
	else if (fault == FAULT_REBIND)
		ue->host.module.port.address.in.sin_port += htons(1);
	else if (fault == FAULT_RESYNC)
		sqn_array_init(sqns, sqns->ind_bits,
			       sqn_array_highest(sqns) + sim_random(1 << 20));
	else if (fault == FAULT_KILL)
		sim_host_stop(host, SIM_KILL);
	else if (fault == FAULT_REBOOT)
		sim_host_stop(host, SIM_REBOOT);
	else if (fault == FAULT_POWER_CUT)
		sim_host_stop(host, SIM_POWER_CUT);
	else
		return;
	total.faults[fault]++;
}

static struct sim_host *host_number(unsigned int i)
{
	return i < UES ? &world.ues[i]->host : &world.hse->host;
}

static void check_addresses(void)
{
	const struct sim_session *session = world.hse->host.module.sessions;
	struct address forger = SIM_FORGER_ADDRESS;

	for (; session; session = session->next)
		sim_check(session->info.state == BEST_STATE_PENDING ||
				  !address_equal(&session->info.path.remote,
						 &forger),
			  "session %u was moved to the forger",
			  session->info.handle);
}

static void storm(void)
{
	/* In tenths of a percent, at each step. */
	static const unsigned int odds[FAULTS] = {
		[FAULT_REKEY] = 100,	[FAULT_RENEW] = 40,
		[FAULT_REBIND] = 20,	[FAULT_RESYNC] = 20,
		[FAULT_KILL] = 25,	[FAULT_REBOOT] = 20,
		[FAULT_TERMINATE] = 40, [FAULT_POWER_CUT] = 15,
	};
	uint64_t end = sim.now + sim_random(STORM);
	unsigned int i;

	sim.loss = 30;
	sim.duplication = 10;
	sim.stragglers = 3;
	sim.delay = (struct sim_span){ 10, sim_chance(30) ? 10000 : 1500 };
	sim.straggler_delay = (struct sim_span){ 0, SECONDS(200) };
	if (has(FAULT_FORGE))
		sim_forger_begin(world.hse->host.module.port.address,
				 2 + sim_random(15));
	while (sim.now < end) {
		if (sim_chance(70))
			send_up(&world.flows[sim_random(FLOWS)]);
		if (sim_chance(10))
			send_down(&world.flows[sim_random(FLOWS)], 0);
		for (i = 0; i < FAULTS; i++) {
			if (has(i) && sim_random(1000) < odds[i])
				inflict(i);
		}
		for (i = 0; i <= UES; i++) {
			if (sim_chance(40))
				sim_host_start(host_number(i));
		}
		sim_run(sim_random(SECONDS(3)));
		check_addresses();
	}
}

static void end_faults(void)
{
	unsigned int i;

	sim_trace("the calm begins");
	sim.loss = 0;
	sim.duplication = 0;
	sim.stragglers = 0;
	sim.delay = (struct sim_span){ 100, 100 };
	sim.tap = NULL;
	world.hse->home.failures = 0;
	for (i = 0; i < UES; i++)
		world.ues[i]->card.failures = 0;
	for (i = 0; i <= UES; i++) {
		sim_host_start(host_number(i));
		host_number(i)->module.settings.key_frames = 0;
		host_number(i)->module.settings.key_lifetime = 0;
	}
}

/* Each application sends every few seconds until it has had an answer. */
static void exchange(uint64_t patience)
{
	uint64_t end = sim.now + patience;
	uint32_t before = world.datagrams;
	unsigned int i, waiting;

	for (;;) {
		for (i = 0, waiting = 0; i < FLOWS; i++) {
			if (world.flows[i].answered > before)
				continue;
			sim_check(sim.now <= end,
				  "flow %u gets no answer within %u s", i,
				  (unsigned int)(patience / 1000));
			send_up(&world.flows[i]);
			waiting++;
		}
		if (!waiting)
			return;
		sim_run(SECONDS(5));
	}
}

/* The server speaks first, and names only the subscriber. */
static void push(struct flow *flow)
{
	uint32_t number = world.datagrams + 1;

	flow->handle = 0;
	send_down(flow, number);
	sim_run(SECONDS(1));
	sim_check(flow->answered == number, "flow %u gets no downlink",
		  (unsigned int)(flow - world.flows));
}

static unsigned int key_count(const struct sim_session *session)
{
	unsigned int id, count = 0;

	for (id = 1; id <= BEST_KEY_ID_MAX; id++)
		count += !!session->channel.keys[id];
	return count;
}

static void check_idle_ue(const struct sim_ue *ue)
{
	const struct ue *machine = ue->host.machine;
	const struct sim_session *session;
	const struct ue_session *known;
	unsigned int count = 0;

	sim_check(!ue->host.timers.first, "an idle UE has a timer");
	sim_check(!machine->wants && !machine->handshake && !machine->card_jobs,
		  "an idle UE has work left");
	for (known = machine->sessions; known; known = known->next)
		count++;
	sim_check(count == SERVICES &&
			  sim_session_count(&ue->host.module) == SERVICES,
		  "%s has sessions left over", ue->subscriber.imsi);
	for (session = ue->host.module.sessions; session;
	     session = session->next)
		sim_check(key_count(session) == 1,
			  "session %u of %s has keys left over",
			  session->info.handle, ue->subscriber.imsi);
}

static void check_idle_hse(void)
{
	const struct sim_host *host = &world.hse->host;
	const struct hse *machine = host->machine;
	const struct sim_session *session;

	sim_check(!machine->handshake_count && LIST_EMPTY(&machine->keyings),
		  "an idle HSE has work left");
	sim_check(machine->by_handle.count == sim_session_count(&host->module),
		  "the HSE and its module have different sessions");
	for (session = host->module.sessions; session; session = session->next)
		sim_check(session->info.state == BEST_STATE_LIVE,
			  "the HSE's session %u is stuck",
			  session->info.handle);
}

static void calm(void)
{
	unsigned int i;

	/* The storm's stragglers can still do harm after the first answers. */
	end_faults();
	for (i = 0; i < 2; i++) {
		exchange(RECOVERY);
		sim_run(SETTLING);
	}
	sim_trace("all has settled");
	for (i = 0; i < FLOWS; i++)
		push(&world.flows[i]);
	exchange(0);
	sim_run(SETTLING);
	for (i = 0; i < UES; i++)
		check_idle_ue(world.ues[i]);
	check_idle_hse();

	/* What the UEs have abandoned goes only with the idle time-out. */
	world.sessions_may_end = true;
	sim_run(world.hse->config->common.idle_timeout);
	check_idle_hse();
	sim_check(!world.hse->host.module.sessions &&
			  !world.hse->host.timers.first,
		  "the HSE keeps something for ever");
}

static void run_world(uint64_t seed)
{
	unsigned int i;

	sim_begin(seed);
	memset(&world, 0, sizeof(world));
	for (i = 0; i < FAULTS; i++)
		world.faults |=
			(unsigned int)sim_chance(i < FAULT_TERMINATE ? 60 : 40)
			<< i;
	world.sessions_may_end = has(FAULT_TERMINATE) || has(FAULT_POWER_CUT);
	make_hse();
	for (i = 0; i < UES; i++)
		make_ue(i);
	storm();
	calm();
	total.worlds++;
	total.resyncs += world.hse->home.resyncs;
	sim_hse_free(world.hse);
	for (i = 0; i < UES; i++)
		sim_ue_free(world.ues[i]);
	sim_end();
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
	const char *text = getenv(name);
	uint64_t value;
	char *end;

	if (!text)
		return otherwise;
	value = strtoull(text, &end, 10);
	if (end == text || *end)
		fail_msg("%s is not a number", name);
	return value;
}

static void sessions_stay_safe_and_converge_through_every_fault(void **state)
{
	uint64_t sessions = setting("BEST_SIM_SESSIONS", SESSIONS);
	uint64_t seed = setting("BEST_SIM_SEED", 1);
	unsigned int i;

	while (total.sessions < sessions)
		run_world(seed++);
	print_message(
		"# %lu worlds, %lu sessions, %lu renewals, %lu resynchronisations, %lu forgeries, %lu datagrams\n",
		total.worlds, total.sessions, total.renewals, total.resyncs,
		sim_forgeries, total.delivered);
	if (sessions < SESSIONS)
		return;
	assert_int_equal(total.ciphers, (2U << BEST_CIPHER_GEA4) - 1);
	assert_int_equal(total.integrities, (2U << BEST_INTEGRITY_UIA2) - 2);
	assert_int_equal(total.agreements, (2U << BEST_AGREEMENT_PSK) - 1);
	assert_true(total.renewals && total.resyncs && total.rekeyed &&
		    sim_forgeries);
	for (i = 0; i < FAULTS; i++)
		assert_true(total.faults[i] || i == FAULT_FORGE ||
			    i == FAULT_HICCUP);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			sessions_stay_safe_and_converge_through_every_fault),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
