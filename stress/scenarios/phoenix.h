#pragma once

#include "stress/stage.h"
#include "stress/yields.h"

namespace ftgc::stress {

// A node whose finalizer does all that a finalizer may, while the round lasts.
class Phoenix final : public Node {
 public:
  Phoenix(Stage& stage, Goal& resurrected) : stage_(stage), resurrected_(resurrected) {}
  ~Phoenix() {
    require(ledger::was_finalized(entry.id()), "an object was destroyed without its finalizer");
    // It must not give garbage whose edges the collector has cleared.
    if (const Ref<Node> next = next_when_finalized_.lock()) static_cast<void>(next->follow(0));
  }

  void finalize() {
    entry.note_finalized();
    const Ref<Node> next = follow(0);  // finalizers see intact objects
    if (stage_.is_over.get() || !stage_.finalizers.enter()) return;
    misbehave(next);
    stage_.finalizers.leave();
  }

  // What a finalizer's weak reference on `node` leads to, if anything.
  static Ref<Node> look_back(const Node& node) {
    const Ref<Keepsake> keepsake = static_ref_cast<Keepsake>(node.attachment());
    return keepsake ? keepsake->weak.lock() : nullptr;
  }

 private:
  struct Keepsake final : Leaf {
    explicit Keepsake(const Ref<Node>& target) : weak(target) {}
    WeakRef<Node> weak;
  };

  void misbehave(const Ref<Node>& next) {
    maybe_yield("stress: in a finalizer");
    Random& random = thread_random();
    switch (random.below(12)) {
      case 0:
        resurrect(random, Ref<Node>(this));
        break;
      case 1:
        if (next) resurrect(random, next);
        break;
      case 2:
        make_ring(2, [] { return make<Node>(); });
        break;
      case 3:
        leave_keepsake(random);
        break;
      case 4:
        if (random.one_in(100)) stage_.host.runtime().collect(0);
        break;
      case 5:
        next_when_finalized_ = next;
        break;
      default:
        break;
    }
  }

  void resurrect(Random& random, Ref<Node> node) {
    stage_.graph.any_slot(random).store(std::move(node));
    resurrected_.count();
  }

  // Other threads race to upgrade it before the collector looks for resurrection.
  void leave_keepsake(Random& random) {
    Ref<Node> holder = make<Node>();
    holder->attach(make<Keepsake>(Ref<Node>(this)));
    stage_.graph.any_slot(random).store(std::move(holder));
  }

  Stage& stage_;
  Goal& resurrected_;
  WeakRef<Node> next_when_finalized_;
};

}  // namespace ftgc::stress
