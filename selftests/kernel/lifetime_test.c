// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Sessions while agents, endpoints and namespaces come and go. */
#include <kselftest_harness.h>
#include <net/if.h>
#include <sched.h>

#include "kernel/lib/app.h"

static _Atomic bool stop;

static long send_until_stopped(int fd)
{
	long sent = 0;

	use_all_cpus();
	for (; !stop; sched_yield())
		sent += send(fd, "x", 1, MSG_DONTWAIT) == 1;
	return sent;
}

static long echo_until_stopped(int fd)
{
	struct sockaddr_best from;
	socklen_t len = sizeof(from);
	long heard = 0;

	use_all_cpus();
	must(!set_timeout(fd, SO_RCVTIMEO, 20));
	while (!stop) {
		if (recvfrom(fd, NULL, 0, 0, (void *)&from, &len) < 0)
			continue;
		heard++;
		sendto(fd, "y", 1, 0, (void *)&from, len);
	}
	return heard;
}

static long long user_plane(struct agent *agent, int type)
{
	return number(inner(AT(session(agent, 1), USER_PLANE), type));
}

TEST(data_flows_with_no_agent_and_the_next_one_adopts_the_session)
{
	struct pair p = pair_up();

	agent_close(p.ue);
	agent_close(p.hse);
	ASSERT_TRUE(round_trip(&p, 10));
	close(p.client);
	p.client = client_of(METERS);
	ASSERT_TRUE(round_trip(&p, 10));

	p.hse = agent_start(BEST_ROLE_HSE);
	ASSERT_EQ(2, user_plane(p.hse, BEST_A_PLANE_RX_TOP));

	/* The news that the key is in use has waited for someone to hear it. */
	ASSERT_TRUE(round_trip(&p, 10));
	ASSERT_EQ(BEST_EVENT_KEY_USED,
		  GET(notice(p.hse, BEST_CMD_SESSION_NTF), EVENT));
}

static struct attr saved(const struct message *m, int type)
{
	return (struct attr){ type | NLA_F_NESTED, nla_len(m->attrs[type]),
			      nla_data(m->attrs[type]), NULL };
}

TEST(stop_dump_flush_and_add_keep_counters_and_windows_exactly)
{
	struct side s = network_side();
	struct message *m;

	put(s.wire, UP(100, "a"));
	put(s.wire, UP(20, "b"));
	put(s.wire, UP(4, "c", .control = true));
	ASSERT_STREQ("a", hear(s.app));
	ASSERT_STREQ("b", hear(s.app));
	notice(s.agent, BEST_CMD_CONTROL_NTF);
	ASSERT_EQ(1, say_to(s.app, IMSI, 1, "d"));
	take(s.wire);

	ASSERT_EQ(0, CALL(s.agent, ENDPOINT_STOP));
	ASSERT_EQ(-ENETDOWN, say_to(s.app, IMSI, 1, "x"));
	m = session(s.agent, 1);
	ASSERT_EQ(0, CALL(s.agent, ENDPOINT_FLUSH));
	ASSERT_EQ(0, ADD(s.agent, 1, saved(m, BEST_A_USER_PLANE),
			 saved(m, BEST_A_CONTROL_PLANE)));
	ASSERT_EQ(0, CALL(s.agent, ENDPOINT_START,
			  ADDRESS(BIND, "127.0.0.1", HSE_PORT)));

	put(s.wire, UP(100, "a"));
	put(s.wire, UP(20, "b"));
	put(s.wire, UP(4, "c", .control = true));
	put(s.wire, UP(21, "late"));
	ASSERT_STREQ("late", hear(s.app));
	ASSERT_STAT(s.agent, DROP_REPLAY, 3);
	ASSERT_EQ(1, say_to(s.app, IMSI, 1, "e"));
	ASSERT_TRUE(same(DOWN(2, "e"), take(s.wire)));
}

TEST(no_counter_moves_after_a_stop_under_traffic)
{
	struct pair p = pair_up();
	struct task *senders[] = { task_start(send_until_stopped, p.client),
				   task_start(send_until_stopped, p.client) };
	long long last, sent;

	ASSERT_TRUE(eventually(STAT(p.hse, RX_FRAMES) > 300));
	ASSERT_EQ(0, CALL(p.ue, ENDPOINT_STOP));
	last = user_plane(p.ue, BEST_A_PLANE_TX_LAST);
	ASSERT_EQ(-ENETDOWN, say(p.client, "x"));
	stop = true;
	sent = task_finish(senders[0]) + task_finish(senders[1]);
	ASSERT_EQ(last, user_plane(p.ue, BEST_A_PLANE_TX_LAST));
	ASSERT_LE(user_plane(p.hse, BEST_A_PLANE_RX_TOP), last);
	ASSERT_LE(sent, last - last / 256);
	ASSERT_EQ(0, STAT(p.hse, DROP_BAD_MAC));
}

TEST(sessions_keys_and_settings_change_under_traffic)
{
	struct pair p = pair_up();
	struct task *echo = task_start(echo_until_stopped, p.server);
	struct task *sender = task_start(send_until_stopped, p.client);

	for (uint32_t h = 2; h < 60; h++) {
		ASSERT_EQ(0, ADD(p.hse, h, U32(FLAGS, h % 2), OMIT(STATE)));
		ASSERT_EQ(0, ADD(p.ue, h, U32(REPLACES, h - 1)));
		ASSERT_EQ(0, CALL(p.hse, KEY_NEW, HANDLE(h), KEY(2)));
		ASSERT_EQ(0, CALL(p.ue, KEY_NEW, HANDLE(h), KEY(2)));
		ASSERT_EQ(0,
			  CALL(p.ue, SESSION_SET, HANDLE(h), U32(KEY_ID, 2)));
		ASSERT_TRUE(eventually(GET(session(p.hse, h), KEY_ID) == 2));
		ASSERT_EQ(0, CALL(p.hse, KEY_DEL, HANDLE(h), U32(KEY_ID, 1)));
		ASSERT_EQ(0, CALL(p.hse, SESSION_DEL, HANDLE(h - 1)));
		ASSERT_EQ(0, CALL(p.ue, SESSION_DEL, HANDLE(h - 1)));
		ASSERT_EQ(0, SET(p.hse, U64(HOLD_AFTER, h % 3)));
	}
	stop = true;
	ASSERT_GT(task_finish(sender), 0);
	ASSERT_GT(task_finish(echo), 0);
	ASSERT_EQ(0, STAT(p.hse, DROP_BAD_MAC) + STAT(p.ue, DROP_BAD_MAC));
}

TEST(namespaces_share_nothing)
{
	struct side a = network_side(), b = network_side();
	struct agent *none;

	ASSERT_EQ(0, ADD(a.agent, 2, STR(PEER, "only in a")));
	ASSERT_EQ(-ENOENT, CALL(b.agent, SESSION_GET, HANDLE(2)));
	ASSERT_EQ(-EHOSTUNREACH, say_to(b.app, "only in a", 2, "x"));
	put(a.wire, UP(1, "a"));
	put(b.wire, UP(1, "b"));
	ASSERT_STREQ("a", hear(a.app));
	ASSERT_STREQ("b", hear(b.app));

	netns_new();
	none = agent_open(-1);
	ASSERT_EQ(0, DUMP(none, SESSION_GET));
	ASSERT_EQ(0, count(none->replies));
}

static long flood_until_stopped(int fd)
{
	struct octets frame;

	use_all_cpus();
	for (uint32_t counter = 1; !stop; counter += 2) {
		frame = UP(counter, "x");
		send(fd, frame.data, frame.len, MSG_DONTWAIT);
	}
	return 0;
}

TEST(a_namespace_goes_with_its_sessions_while_frames_arrive)
{
	int doomed = netns_new(), server, client;
	struct agent *hse = agent_open(BEST_ROLE_HSE);
	struct agent *ue = agent_start(BEST_ROLE_UE);
	struct task *flood;

	ASSERT_EQ(0, CALL(hse, ENDPOINT_ATTACH));
	server = server_of(METERS);
	ASSERT_EQ(0, CALL(hse, ENDPOINT_START, ADDRESS(BIND, "::", HSE_PORT)));
	ASSERT_EQ(0, ADD(hse, 1));
	ASSERT_EQ(0, ADD(hse, 2, STR(PEER, "sleeper"), U64(RX_IDLE, 100000),
			 U32(FLAGS, BEST_SESSION_FLAGS_NO_PUSH)));
	ASSERT_EQ(4, say_to(server, "sleeper", 0, "held"));
	ASSERT_EQ(0, ADD(ue, 1));
	ASSERT_EQ(1, say_to(server, IMSI, 0, "x"));
	ASSERT_TRUE(eventually(GET(session(ue, 1), QUEUED) == 1));
	client = best_socket(SOCK_NONBLOCK);
	ask(ue, client, "other");

	netns_new();
	veth_to(doomed, 1500);
	flood = task_start(flood_until_stopped,
			   udp_open("10.0.0.1", 0, "10.0.0.2", HSE_PORT));
	ASSERT_STREQ("x", hear(server));
	close(server);
	close(client);
	close(doomed);
	agent_close(hse);
	agent_close(ue);

	/* Its end of the link goes last, and takes ours along. */
	ASSERT_TRUE(eventually(!if_nametoindex("v0")));
	stop = true;
	task_finish(flood);
}

TEST_HARNESS_MAIN
