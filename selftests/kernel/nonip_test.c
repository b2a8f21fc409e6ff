// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The non-IP bearer, whose frames pass through the agent. */
#include <fcntl.h>
#include <kselftest_harness.h>
#include <unistd.h>

#include "kernel/lib/app.h"

static struct side non_ip_side(void)
{
	struct side ue = {};

	netns_new();
	ue.agent = agent_open(BEST_ROLE_UE);
	must(!CALL(ue.agent, ENDPOINT_ATTACH));
	must(!SET(ue.agent, U32(MAX_FRAME, 4000)));
	must(!CALL(ue.agent, ENDPOINT_START, FLAG(NON_IP)));
	must(!ADD(ue.agent, 1));
	ue.app = client_of(METERS);
	return ue;
}

static struct octets next_frame(struct agent *agent)
{
	return octets_of(AT(notice(agent, BEST_CMD_FRAME_NTF), FRAME));
}

static int hand_in(struct agent *agent, struct octets frame)
{
	return CALL(agent, FRAME_RECEIVE, BIN(FRAME, frame.data, frame.len));
}

TEST(frames_go_through_the_agent_protected_and_checked)
{
	struct octets forged = DOWN(2, "forged");
	struct side ue = non_ip_side();

	ASSERT_EQ(1, GET(endpoint(ue.agent), NON_IP));
	ASSERT_EQ(-1, GET(endpoint(ue.agent), REMOTE));
	ASSERT_EQ(4, say(ue.app, "ping"));
	ASSERT_TRUE(same(UP(1, "ping"), next_frame(ue.agent)));
	ASSERT_EQ(0, STAT(ue.agent, TX_FRAMES));
	ASSERT_EQ(0, CALL(ue.agent, FRAME_DONE));
	ASSERT_EQ(11, STAT(ue.agent, TX_OCTETS));

	forged.data[5] ^= 1;
	ASSERT_EQ(0, hand_in(ue.agent, forged));
	ASSERT_EQ(0, hand_in(ue.agent, DOWN(1, "pong")));
	ASSERT_EQ(0, hand_in(ue.agent, DOWN(1, "pong")));
	ASSERT_EQ(0, hand_in(ue.agent, hex("ff")));
	ASSERT_STREQ("pong", hear(ue.app));
	ASSERT_STAT(ue.agent, DROP_BAD_MAC, 1);
	ASSERT_STAT(ue.agent, DROP_REPLAY, 1);
	ASSERT_STAT(ue.agent, DROP_MALFORMED, 1);
	ASSERT_TRUE(silent(ue.app));
}

TEST(an_unverified_frame_reaches_the_agent_without_an_address)
{
	struct side ue = non_ip_side();
	struct message *heard;

	ASSERT_EQ(0, hand_in(ue.agent, hex("01050080090108")));
	heard = notice(ue.agent, BEST_CMD_CONTROL_NTF);
	ASSERT_TRUE(same(hex("80090108"), octets_of(AT(heard, MESSAGE))));
	ASSERT_EQ(-1, GET(heard, REMOTE));
	ASSERT_EQ(0, all_drops(ue.agent));
}

TEST(a_slow_agent_holds_the_sender_back_and_control_goes_first)
{
	struct side ue = non_ip_side();
	int sent = 0;

	ASSERT_EQ(0, set_option(ue.app, SOL_SOCKET, SO_SNDBUF, 8192));
	ASSERT_EQ(0, fcntl(ue.app, F_SETFL, O_NONBLOCK));
	while (say(ue.app, "x") == 1)
		ASSERT_GT(100, ++sent);
	ASSERT_EQ(-EAGAIN, say(ue.app, "x"));
	ASSERT_FALSE(events_now(ue.app) & POLLOUT);
	ASSERT_EQ(0, CALL(ue.agent, CONTROL_SEND, HANDLE(1),
			  RAW(MESSAGE, "\x40")));
	ASSERT_EQ(1, notices(ue.agent, BEST_CMD_FRAME_NTF));

	for (int i = 1; i <= sent; i++) {
		ASSERT_TRUE(same(UP(i, "x"), next_frame(ue.agent)));
		ASSERT_EQ(0, CALL(ue.agent, FRAME_DONE));
		if (i > 1)
			continue;
		ASSERT_TRUE(same(UP(1, "\x40", .control = true),
				 next_frame(ue.agent)));
		ASSERT_EQ(0, CALL(ue.agent, FRAME_DONE));
	}
	ASSERT_TRUE(events_now(ue.app) & POLLOUT);
	ASSERT_EQ(-ENOENT, CALL(ue.agent, FRAME_DONE));
	ASSERT_EQ(0, all_drops(ue.agent));
}

TEST(the_queues_are_bounded_and_every_loss_is_counted)
{
	struct side ue = non_ip_side();
	struct octets big = pattern(BEST_NON_IP_MAX);

	ASSERT_EQ(-EMSGSIZE, sys(send(ue.app, big.data, big.len, 0)));
	ASSERT_EQ(1, STAT(ue.agent, DROP_NO_ROUTE));
	ASSERT_EQ(0, set_option(ue.app, SOL_SOCKET, SO_SNDBUFFORCE, 8 << 20));
	for (int i = 0; i < 1 + 1024; i++)
		ASSERT_EQ(1, say(ue.app, "x"));
	ASSERT_EQ(-ENOBUFS, say(ue.app, "x"));
	for (int i = 0; i <= 32; i++)
		ASSERT_EQ(i < 32 ? 0 : -ENOBUFS,
			  CALL(ue.agent, CONTROL_SEND, HANDLE(1),
			       RAW(MESSAGE, "\x40")));
	ASSERT_EQ(2, STAT(ue.agent, DROP_QUEUE_FULL));
	ASSERT_EQ(0, CALL(ue.agent, FRAME_DONE, FLAG(LOST)));
	ASSERT_EQ(2, STAT(ue.agent, DROP_NO_ROUTE));
	ASSERT_EQ(0, CALL(ue.agent, ENDPOINT_STOP));
	ASSERT_EQ(1024 + 32, STAT(ue.agent, DROP_CLOSED));
	ASSERT_EQ(0, STAT(ue.agent, TX_FRAMES));
}

TEST(a_new_agent_does_not_wait_for_its_predecessor)
{
	struct side ue = non_ip_side();

	ASSERT_EQ(1, say(ue.app, "1"));
	ASSERT_EQ(1, say(ue.app, "2"));
	agent_close(ue.agent);
	ASSERT_EQ(-ENETDOWN, say(ue.app, "3"));
	ue.agent = agent_open(BEST_ROLE_UE);
	ASSERT_EQ(0, CALL(ue.agent, ENDPOINT_ATTACH));
	ASSERT_EQ(0, CALL(ue.agent, ENDPOINT_START, FLAG(NON_IP)));
	ASSERT_EQ(3, STAT(ue.agent, DROP_NO_AGENT));
	ASSERT_EQ(1, say(ue.app, "4"));
	ASSERT_TRUE(same(UP(4, "4"), next_frame(ue.agent)));
}

TEST(only_a_ue_without_addresses_has_one)
{
	struct side ue = ue_side();
	struct agent *hse = agent_open(BEST_ROLE_HSE);

	ASSERT_EQ(0, CALL(hse, ENDPOINT_ATTACH));
	ASSERT_EQ(-EINVAL, CALL(hse, ENDPOINT_START, FLAG(NON_IP)));
	ASSERT_EQ(-ENETDOWN, hand_in(ue.agent, DOWN(1, "x")));
	ASSERT_EQ(-EISCONN, CALL(ue.agent, ENDPOINT_START, FLAG(NON_IP)));
	ASSERT_EQ(0, CALL(ue.agent, ENDPOINT_STOP));
	ASSERT_EQ(-EINVAL, CALL(ue.agent, ENDPOINT_START, FLAG(NON_IP),
				ADDRESS(BIND, "127.0.0.1", UE_PORT)));
	ASSERT_EQ(0, CALL(ue.agent, ENDPOINT_START, FLAG(NON_IP)));
	ASSERT_EQ(-ERANGE, hand_in(ue.agent, pattern(BEST_NON_IP_MAX + 1)));
}

TEST_HARNESS_MAIN
