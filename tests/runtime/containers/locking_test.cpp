// Which calls take the container's CriticalSection.
#include <atomic>
#include <functional>
#include <optional>
#include <type_traits>
#include <vector>

#include "tests/runtime/containers/elements.h"
#include "tests/support/handshake.h"

namespace ftgc::test {
namespace {

static_assert(std::is_final_v<List<>> && std::is_final_v<Dict<int>> && std::is_final_v<Tuple>);

class Locking : public EveryMode {
 protected:
  // For each call, whether it waits while this thread holds the container's section.
  std::vector<bool> which_wait(const Object& container,
                               const std::vector<std::function<void()>>& calls) {
    std::vector<bool> waited;
    for (const auto& call : calls) {
      std::atomic<bool> returned = false;
      std::optional<Thread> caller;
      const CriticalSection section(container);
      caller.emplace(runtime(), [&] {
        call();
        returned = true;
      });
      poll_until([&] { return returned || has_waiter(container); });
      waited.push_back(!returned);
    }
    return waited;
  }
};
FTGC_IN_EVERY_MODE(Locking);

TEST_P(Locking, AListTakesItsLockToChangeSearchOrCopyItself) {
  const auto list = counting_list(8);
  EXPECT_EQ(which_wait(*list, {[&] { EXPECT_EQ(list->snapshot().size(), 8U); },
                               [&] { EXPECT_FALSE(list->contains(nullptr)); },
                               [&] { list->set(0, nullptr); }, [&] { list->push(nullptr); },
                               [&] { list->insert(0, nullptr); }, [&] { list->pop(); },
                               [&] { list->try_pop(); }, [&] { list->erase(0); },
                               [&] { list->reserve(100); }, [&] { list->clear(); }}),
            std::vector(10, true));
}

TEST_P(Locking, ADictTakesItsLockForAllButItsSize) {
  const auto dict = make<Dict<int>>();
  dict->set(0, nullptr);
  EXPECT_EQ(which_wait(*dict, {[&] { EXPECT_EQ(dict->size(), 1U); },
                               [&] { EXPECT_FALSE(dict->empty()); }}),
            std::vector(2, false));
  EXPECT_EQ(
      which_wait(
          *dict,
          {[&] { EXPECT_TRUE(dict->contains(0)); }, [&] { EXPECT_FALSE(dict->get(0)); },
           [&] { EXPECT_TRUE(dict->try_get(0)); }, [&] { EXPECT_EQ(dict->snapshot().size(), 1U); },
           [&] { dict->set(1, nullptr); }, [&] { dict->get_or_insert(2, nullptr); },
           [&] { dict->try_pop(0); }, [&] { dict->erase(1); }, [&] { dict->clear(); }}),
      std::vector(9, true));
}

TEST_P(Locking, ReadersOfAListOrATupleTakeNone) {
  const auto list = counting_list(2);
  const auto tuple = Tuple::from(*list);
  const std::vector both{0, 1};
  EXPECT_EQ(which_wait(*list, {[&] { EXPECT_EQ(list->size(), 2U); },
                               [&] { EXPECT_EQ(list->get(1)->value, 1); },
                               [&] { EXPECT_EQ(values_of(*list), both); }}),
            std::vector(3, false));
  EXPECT_EQ(which_wait(*tuple, {[&] { EXPECT_TRUE(tuple->contains(tuple->get(1))); },
                                [&] { EXPECT_EQ(values_of(*tuple), both); }}),
            std::vector(2, false));
}

}  // namespace
}  // namespace ftgc::test
