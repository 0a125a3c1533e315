#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "tests/runtime/members/support.h"
#include "tests/support/handshake.h"
#include "tests/support/tagged_values.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Functions);
FTGC_ROUTE_AND_AGE_SUITE(FunctionCycles);

using Button = Having<Function<void()>>;
static_assert(scanned_without_pause<Button> &&
              std::is_nothrow_move_constructible_v<Function<void()>>);

int doubled(int number) { return 2 * number; }

TEST_P(Functions, DoAsTheStandardOneDoes) {
  Function<long(int)> function;
  EXPECT_EQ(function, nullptr);
  EXPECT_THROW(function(1), std::bad_function_call);
  function = doubled;
  EXPECT_EQ(function(2), 4);
  function = [count = 0, name = std::string(40, 'x')](int more) mutable { return count += more; };
  EXPECT_EQ(function(1), 1);
  Function<long(int)> copy = function;
  EXPECT_EQ(copy(10), 11);
  EXPECT_EQ(function(1), 2);
  function = [table = std::array<int, 20>{7}](int index) {
    return table.at(static_cast<std::size_t>(index));
  };
  swap(function, copy);
  EXPECT_EQ(Function<long(int)>(copy)(0), 7);
  EXPECT_THROW(copy(20), std::out_of_range);
  EXPECT_FALSE(Function<int(int)>(static_cast<int (*)(int)>(nullptr)) ||
               Function<void()>(std::function<void()>()));
  EXPECT_EQ(Function<int(const Ref<Number>&)>(&Number::value)(make<Number>(5)), 5);
  EXPECT_EQ(*Function<std::unique_ptr<int>(std::unique_ptr<int>)>(std::identity())(
                std::make_unique<int>(6)),
            6);
}

TEST_P(Functions, HoldEachCaptureOnceAndDropItAtOnce) {
  const Ref<Leaf> leaf = make<Leaf>();
  Function<void()> function = [leaf, again = leaf, raw = leaf.get()] {
    EXPECT_EQ(raw, again.get());
  };
  EXPECT_EQ(leaf.use_count(), 3);
  function();
  EXPECT_TRUE(is_sound(runtime()));
  function = nullptr;
  EXPECT_EQ(leaf.use_count(), 1);
}

TEST_P(Functions, MayBeEmptiedByTheirOwnCall) {
  Function<int()> function;
  function = [&function, number = make<Number>(3)] {
    function = nullptr;
    return number->value;
  };
  EXPECT_EQ(function(), 3);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(FunctionCycles, EveryKindOfCaptureIsAnEdge) {
  const std::vector<void (*)(const Ref<Button>&)> ways{
      [](const Ref<Button>& self) { self->member = [self] {}; },
      [](const Ref<Button>& self) {
        self->member = [text = std::string(50, 'x'), self, raw = self.get(), again = self] {
          static_cast<void>(raw);
        };
      },
      [](const Ref<Button>& self) {
        self->member = [field = Field<Object>(self), weak = WeakRef(self)] {};
      },
      [](const Ref<Button>& self) {
        self->member = [value = ValueOf<SeveralTags>(self), field = FieldOf<NanBoxed>(self)] {};
      },
      [](const Ref<Button>& self) {
        self->member = [maybe = std::optional(self), pair = std::pair(1, self)] {};
      },
      [](const Ref<Button>& self) {
        self->member = [inner = Function<void()>([self] {})] { inner(); };
      },
      [](const Ref<Button>& self) {
        self->member = std::bind([](const Ref<Button>&) {}, self);
      },  // NOLINT(*-avoid-bind)
      [](const Ref<Button>& self) {
        self->member = [self, is_busy = false]() mutable {
          if (std::exchange(is_busy, true)) return;
          self->member();
          is_busy = false;
        };
      },
      [](const Ref<Button>& self) {
        self->member = [all = Vector<Field<Button>>{self}]() mutable { all.resize(100, nullptr); };
      },
      [](const Ref<Button>& self) {
        self->member = [self, calls = 0]() mutable { EXPECT_EQ(++calls, 1); };
      },
      [](const Ref<Button>& self) {
        self->member = [all = Vector<Field<Button>>(3, self), self] {};
      },
      [](const Ref<Button>& self) {
        self->member = [map = Map<int, Deque<Field<Button>>>{{1, {self}}},
                        maybe = Optional<Field<Button>>(self)] {};
      },
  };
  for (const auto& way : ways) {
    SCOPED_TRACE(&way - ways.data());
    Ref<Button> button;
    Thread([&] {
      way(button = make<Button>());
      button->member = Function<void()>(button->member);
    }).join();
    const long count = button.use_count();
    collect();
    button->member();
    collect();
    ASSERT_EQ(button.use_count(), count);
    button = nullptr;
    ASSERT_TRUE(leaves_nothing());
  }
}

TEST_P(FunctionCycles, AHandleThatACallAddsIsAnEdge) {
  {
    const auto holder = make<Having<Function<void(Ref<Object>)>>>();
    holder->member = [kept = Ref<Object>()](Ref<Object> given) mutable { kept = std::move(given); };
    holder->member(holder);
  }
  EXPECT_TRUE(leaves_nothing());
}

struct Cache {
  mutable std::optional<Ref<Node>> node;
};

TEST_P(FunctionCycles, AHandleThatACallGivesUpIsNoEdge) {
  const std::vector<void (*)(const Ref<Button>&, const Ref<Node>&)> ways{
      [](const Ref<Button>& self, const Ref<Node>& node) {
        self->member = [self, held = node]() mutable { held = nullptr; };
      },
      [](const Ref<Button>& self, const Ref<Node>& node) {
        self->member = [self, held = Optional<Field<Node>>(node)]() mutable { held.reset(); };
      },
      // These leave the address in the closure's bytes.
      [](const Ref<Button>& self, const Ref<Node>& node) {
        self->member = [self, cache = Cache{node}] { cache.node.reset(); };
      },
      [](const Ref<Button>& self, const Ref<Node>& node) {
        self->member = [self, either = std::variant<Ref<Node>, Node*>(node)]() mutable {
          either = std::get<0>(either).get();
        };
      },
  };
  for (const auto way : ways) {
    const Ref<Node> node = make<Node>();
    node->other = make<Leaf>();
    {
      const Ref<Button> button = make<Button>();
      way(button, node);
      button->member();
    }
    collect();
    ASSERT_EQ(Counted::alive(), 2);
    ASSERT_EQ(node.use_count(), 1);
  }
}

TEST_P(FunctionCycles, ACollectionInsideACallFollowsNoStaleHandle) {
  {
    const Ref<Button> button = make<Button>();
    button->member = [this, button, node = make<Node>()]() mutable {
      node = nullptr;
      const Ref<Node> in_its_block = make<Node>();
      EXPECT_TRUE(is_sound(runtime()));
      EXPECT_EQ(runtime().referrers(*in_its_block).size(), 0U);
      collect();
      throw std::runtime_error("and the call still ends");
    };
    EXPECT_THROW(button->member(), std::runtime_error);
  }
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(FunctionCycles, ACallMayPutSomethingElseInAContainersPlace) {
  struct State {
    mutable std::variant<Vector<Field<Node>>, std::string> now;
  };
  {
    const Ref<Button> button = make<Button>();
    button->member = [this, button, state = State{Vector<Field<Node>>{make<Node>()}}] {
      state.now = std::string(40, 'x');
      collect();
    };
    button->member();
  }
  EXPECT_TRUE(leaves_nothing());
}

// Its copy gives the reference to a queue, and keeps the address in its own bytes.
struct Handoff {
  Handoff(const Ref<Node>& node, Ref<Node>& its_queue) : job(node), queue(its_queue) {}
  Handoff(const Handoff& other) : job(other.job), queue(other.queue) {
    if (job) queue = *job;
    job.reset();
  }
  void operator()() const {}
  std::optional<Ref<Node>> job;
  Ref<Node>& queue;
};

TEST_P(FunctionCycles, AHandleThatTheCopyGaveAwayIsNoEdge) {
  Ref<Node> queue;
  {
    const Ref<Node> node = make<Node>();
    const Ref<Button> button = make<Button>();
    node->other = button;
    button->member = Handoff(node, queue);
  }
  collect();
  EXPECT_TRUE(queue->other);
  take_diagnostics();
}

// Its copy leaves the address in its own bytes, and the reference elsewhere.
struct Pretender {
  explicit Pretender(const Ref<Node>& target) : maybe(target) {}
  Pretender(const Pretender& other) : maybe(other.maybe) { maybe.reset(); }
  std::optional<Ref<Node>> maybe;
};

TEST_P(FunctionCycles, WhatTheClosureDoesNotHoldIsNoEdge) {
  const Ref<Node> node = make<Node>();
  node->other = make<Leaf>();
  {
    const Ref<Button> button = make<Button>();
    button->member = [button, raw = node.get(), pretender = Pretender(node),
                      shared = std::make_shared<Ref<Node>>(node)] { static_cast<void>(raw); };
  }
  collect();
  EXPECT_EQ(Counted::alive(), 2);
  EXPECT_EQ(node.use_count(), 1);
}

TEST_P(Functions, NameAClosureThatHidesHandles) {
  // Each closure type is named once in a process, so each mode has its own.
  detail::with_index<4>(static_cast<std::size_t>(GetParam()) % 4, [&](auto /*mode*/) {
    const Ref<Node> node = make<Node>();
    for (int i = 0; i < 2; ++i)
      Function<void()>([nodes = std::vector{node}, raw = node.get()] { static_cast<void>(raw); })();
    Function<void()>([leaves = std::vector{make<Leaf>()}] {})();
  });
  const std::vector<Diagnostic> said = take_diagnostics();
  EXPECT_EQ(said.size(), 1U);
  EXPECT_TRUE(mentions(text_of(said, Diagnostic::Kind::leak), "lambda"));
}

TEST_P(FunctionCycles, TheDestructorOfGarbageFindsItsFunctionEmpty) {
  struct Closing : Button {
    ~Closing() { EXPECT_FALSE(member); }
  };
  {
    const Ref<Closing> closing = make<Closing>();
    closing->member = [closing] {};
  }
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(Functions, ACopyThatThrowsLeaksNothing) {
  struct Throwing {
    Throwing() = default;
    Throwing(const Throwing& /*other*/) { throw std::runtime_error("no copy"); }
  };
  EXPECT_THROW((Function<void()>([node = make<Node>(), throwing = Throwing()] {})),
               std::runtime_error);
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_TRUE(detail::is_owner_id(ftgc_detail_owner_id()));
}

}  // namespace
}  // namespace ftgc::test
