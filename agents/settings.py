"""Validated settings of the learners. This module does not import JAX, so a bad setting is refused at once."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from alm_jax.settings import Count, NonNegative, Positive, Settings, Share

Activation = Literal["relu", "tanh", "silu"]


class _ByName(dict[str, tuple[float, float] | None]):
    """Settings are static under `jit`, so this has a hash."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


OwnScales = Annotated[dict[str, tuple[float, Positive] | None], AfterValidator(_ByName)]


class OptimiserSettings(Settings):
    """What every gradient learner has.

    Attributes:
        updates: The number of rounds of play and learning.
        optimiser: `adam`, `rmsprop` or `sgd`.
        learning_rate: At the first update.
        final_learning_rate: The learning rate falls in a straight line to this share of itself.
        adam_epsilon: Adam adds it to a gradient's usual size. A weight whose gradient is smaller than this moves less.
        rmsprop_decay: The share of RMSprop's mean square gradient that lasts a step.
        max_gradient_norm: A longer gradient is cut to this length.
        hidden: The width of each hidden layer.
        activation: `relu`, `tanh` or `silu`.
    """

    updates: Count = 300
    optimiser: Literal["adam", "rmsprop", "sgd"] = "adam"
    learning_rate: NonNegative = 1e-3
    final_learning_rate: Share = 0.0
    adam_epsilon: Positive = 1e-8
    rmsprop_decay: Annotated[float, Field(ge=0, lt=1)] = 0.9
    max_gradient_norm: Positive = 0.5
    hidden: tuple[Count, ...] = (32, 32)
    activation: Activation = "tanh"


class PPOSettings(OptimiserSettings):
    """An update plays `horizon` steps in each of `lanes` scenarios, then takes `epochs` passes over them.

    Attributes:
        lanes: The number of scenarios that are played side by side.
        horizon: The steps that each plays in an update.
        epochs: Passes over an update's steps.
        minibatches: Gradient steps in each pass.
        shuffle: A minibatch is made of whole `lanes`, or of single `steps`, which a few long lanes need.
        stagger: Start the lanes at random points of an episode, so that each batch sees every stage of it.
        discount: The factor on the next step's value, from 0 to 1.
        gae_lambda: From 0, which judges an action by one step, to 1, which judges it by all that follow.
        clip: How far an update may change an action's probability, as a fraction.
        value_clip: How far an update may move a value, in scaled rewards, or None for no limit.
        value_weight: The weight of the critic's loss.
        critic_rate_factor: The critic's own layers learn at this multiple of the learning rate.
        entropy_weight: The weight of a bonus for exploring.
        normalise_advantages: Whether they are scaled to a mean of 0 and a standard deviation of 1.
        normalise_within: Each `update`, or each `minibatch`.
        reward_scale: Rewards are multiplied by it.
        shared: Layers that actor and critic share, ahead of the `hidden` layers that each has alone.
        noise: The standard deviation of exploration at the start, in the units of the network's outputs.
        final_noise: The standard deviation of exploration moves geometrically from `noise` to this.
        learn_noise: The network sets the standard deviation in each state instead, starting from `noise`.
        noise_by_state: If false, what `learn_noise` learns is one standard deviation for all states.
        initialisation: `lecun`, or `orthogonal` weights as in Stable Baselines.
        scales: By an observation's name, a centre and a spread in place of the environment's, or None to hide it.
    """

    lanes: Count = 2048
    horizon: Count = 16
    epochs: Count = 2
    minibatches: Count = 8
    shuffle: Literal["lanes", "steps"] = "lanes"
    stagger: bool = True
    discount: Share = 1.0
    gae_lambda: Share = 0.95
    clip: Positive = 0.2
    value_clip: Positive | None = None
    value_weight: NonNegative = 0.25
    critic_rate_factor: Positive = 1.0
    entropy_weight: NonNegative = 0.0
    normalise_advantages: bool = True
    normalise_within: Literal["update", "minibatch"] = "update"
    reward_scale: Positive = 1.0
    shared: tuple[Count, ...] = ()
    noise: Positive = 0.2
    final_noise: Positive = 0.05
    learn_noise: bool = False
    noise_by_state: bool = True
    initialisation: Literal["lecun", "orthogonal"] = "lecun"
    scales: OwnScales | None = None

    @property
    def minibatch_shape(self) -> tuple[int, int]:
        """The minibatches in a pass, and the lanes or steps in each. Steps that are left over sit that pass out."""
        if self.shuffle == "lanes":
            return self.minibatches, self.lanes // self.minibatches
        # One step alone has no advantage over its own mean.
        steps = self.lanes * self.horizon
        count = min(self.minibatches, max(steps // 2, 1))
        return count, steps // count

    @model_validator(mode="after")
    def _whole_minibatches(self) -> Self:
        if self.shuffle == "lanes" and self.lanes % self.minibatches:
            raise ValueError(f"lanes ({self.lanes}) must be a multiple of minibatches ({self.minibatches})")
        return self


class PathwiseSettings(OptimiserSettings):
    """An update differentiates `lanes` whole episodes.

    Attributes:
        lanes: The number of scenarios that are played side by side.
        open_loop: The policy ignores the observations that its own actions move, so all steps pass through the network
            at once. It needs an environment that is `Foreseeable`. Do not use it where trading has a cost.
    """

    lanes: Count = 128
    open_loop: bool = False


class LeastSquaresSettings(PathwiseSettings):
    """An objective that is a sum of squares allows one more optimiser.

    Attributes:
        optimiser: With `gauss_newton`, `learning_rate` is the share of each step that is taken, and should start near
            1.
        damping: More makes a Gauss-Newton step shorter and more like the gradient. It has no units.
    """

    optimiser: Literal["adam", "rmsprop", "sgd", "gauss_newton"] = "adam"  # type: ignore[assignment]
    damping: Positive = 2.0


class DDPGSettings(OptimiserSettings):
    """An update plays `horizon` steps in each of `lanes` scenarios, then takes `gradient_steps` from the replay.

    Attributes:
        lanes: The number of scenarios that are played side by side.
        horizon: The steps that each plays in an update.
        n_step: Rewards that a target sums before it bootstraps. It cannot look past the `horizon`.
        gradient_steps: The number in each update.
        batch: Transitions in a gradient step.
        capacity: Transitions in the replay buffer.
        random_steps: The first steps take random actions (Dirichlet ones, for weights), and the actor waits for them.
        random_share: The share of lanes that go on doing so.
        actor_learning_rate: The actor's. `learning_rate` is the critic's.
        critic_hidden: The width of each of the critic's hidden layers.
        twin_critics: Bootstrap from the lower of two critics.
        discount: The factor on the next step's value, from 0 to 1.
        target_rate: How far the target networks move at each gradient step.
        reward_scale: Rewards are multiplied by it.
        output_penalty: On the square of the actor's outputs, so that a softmax does not saturate where it can no longer
            learn.
        noise: The size of exploration, as its part defines it.
        final_noise_share: It falls geometrically to this share of itself.
        warm_up_steps: Supervised steps of the critics on the returns of the learner's `warm_up_actions`, before
            anything else.
    """

    lanes: Count = 256
    horizon: Count = 4
    n_step: Count = 1
    gradient_steps: Count = 1
    batch: Count = 256
    capacity: Count = 262_144
    random_steps: Annotated[int, Field(ge=0)] = 10_000
    random_share: Share = 0.0
    actor_learning_rate: NonNegative = 1e-3
    critic_hidden: tuple[Count, ...] = (64, 64)
    twin_critics: bool = False
    discount: Share = 1.0
    target_rate: Share = 0.005
    reward_scale: Positive = 1.0
    output_penalty: NonNegative = 0.0
    noise: NonNegative = 0.1
    final_noise_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    warm_up_steps: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _windows_fit(self) -> Self:
        if self.n_step > self.horizon or self.capacity < self.lanes * self.horizon:
            raise ValueError("n_step must be at most horizon, and capacity at least lanes times horizon")
        return self


class DQNSettings(OptimiserSettings):
    """An update plays `lanes` whole episodes, then takes `gradient_steps` from the replay.

    Attributes:
        lanes: The number of scenarios that are played side by side.
        gradient_steps: The number in each update.
        batch: Steps in a gradient step, or whole episodes for a memory that has no `window`.
        capacity: Episodes in the replay buffer.
        memory: LSTM units, and 0 for a fully connected network.
        window: The LSTM reads only so many of the latest steps, from an empty memory. With None it reads them all.
        discount: The factor on the next step's value, from 0 to 1.
        target_period: Gradient steps between copies to the target network.
        double: The trained network picks the next action, and the target network values it.
        use_action_features: Where the action space describes its actions, values are linear in that, and not one output
            each.
        exploration: The chance of a random action at the start.
        final_exploration: The chance that it tends to.
        exploration_decay: The episodes over which the gap between those two falls by a factor of e.
        reward_scale: Rewards are multiplied by it.
        scales: By an observation's name, a centre and a spread in place of the environment's, or None to hide it.
    """

    lanes: Count = 32
    gradient_steps: Count = 8
    batch: Count = 256
    capacity: Count = 8192
    memory: Annotated[int, Field(ge=0)] = 0
    window: Count | None = None
    discount: Share = 0.99
    target_period: Count = 100
    double: bool = True
    use_action_features: bool = True
    exploration: Share = 0.75
    final_exploration: Share = 0.05
    exploration_decay: Positive = 1000.0
    reward_scale: Positive = 1.0
    scales: OwnScales | None = None

    @property
    def learns_from_episodes(self) -> bool:
        """Whether a batch is made of whole episodes, and not of single steps."""
        return self.memory > 0 and self.window is None


LearnerName = Literal["ppo", "ddpg", "dqn", "pathwise"]
LEARNERS: dict[str, type[OptimiserSettings]] = {
    "ppo": PPOSettings,
    "ddpg": DDPGSettings,
    "dqn": DQNSettings,
    "pathwise": PathwiseSettings,
}
"""The settings of each learner, by its name."""
