// What the next round should do, given how the last ones went. Nothing here reads a clock or the
// heap, so that tests can simulate it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::detail::pacer {

// What following some falls cost, in objects.
struct FallWork {
  void add(const FallWork& other) noexcept;

  std::size_t falls = 0;
  std::size_t work = 0;
  std::size_t cut_short = 0;  // falls that led further than the reach
  std::size_t largest = 0;    // the most work of any other
};

// Tripwires are set for as long as they pay, and otherwise now and then, to see if they would.
class Wiring {
 public:
  [[nodiscard]] bool pays() const noexcept { return credit_ > 0; }
  [[nodiscard]] bool wires_next_survivors() const noexcept { return pays() || rounds_ % 16 == 0; }
  // How far one fall may be followed, and how many make a round, if a pause has `budget` objects.
  [[nodiscard]] std::size_t reach(std::size_t budget) const noexcept;
  [[nodiscard]] std::size_t falls_for_a_round(std::size_t budget) const noexcept;

  void learn_from_young(std::size_t survivors) noexcept;
  void learn_from_falls(const FallWork& cost, std::size_t tested, std::size_t found,
                        std::size_t budget) noexcept;

 private:
  static constexpr std::int64_t kMostCredit = 1 << 18;
  static constexpr std::size_t kLeastReach = 32;

  void earn(std::int64_t objects) noexcept;

  std::int64_t credit_ = kMostCredit;
  std::size_t rounds_ = 0;
  std::size_t reach_ = 4 * kLeastReach;
  double work_per_fall_ = 16;
};

// A cycle of several threads' young objects survives their separate tests. So when many objects do,
// one thread tests them all for once, and goes on with that while it finds much more.
class Sharing {
 public:
  [[nodiscard]] bool shares_next() const noexcept { return joint_rounds_ == 0; }
  void learn(std::size_t testers, std::size_t examined, std::size_t survivors) noexcept;

 private:
  static constexpr unsigned kSpell = 32;

  unsigned joint_rounds_ = 0;
  unsigned rounds_before_trial_ = 0;
  double survival_when_shared_ = 0;
  bool is_trial_ = false;
};

}  // namespace ftgc::detail::pacer
